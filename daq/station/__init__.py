"""One station: its queue, its boards, and what people can ask of them."""
