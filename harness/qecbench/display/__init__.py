"""Results as people see them: tables and plots."""
