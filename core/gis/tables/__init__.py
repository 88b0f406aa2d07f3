"""Reading tables: those that people type, and long ones of numbers."""
