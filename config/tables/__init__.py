"""The one reader of users' tables. It turns a file into rows, and helps each kind of table to find its layout."""
