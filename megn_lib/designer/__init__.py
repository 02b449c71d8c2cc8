"""From predicting a system to designing one."""
