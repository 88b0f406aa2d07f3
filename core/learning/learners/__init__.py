"""The learners. Each is fitted by a library and kept as plain arrays; `recipes` chooses among them."""
