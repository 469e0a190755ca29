"""Any loss with any penalty: the families, several responses, groups and fusion."""
