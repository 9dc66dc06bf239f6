"""A folder of solved workbooks: storing them, verifying them and learning from them."""
