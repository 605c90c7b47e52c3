"""The Python interface, `import halst`: its functions, and how results print, convert and draw."""
