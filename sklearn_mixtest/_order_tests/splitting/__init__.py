"""What the two EM tests share: splitting a null component, and the free EM steps."""
