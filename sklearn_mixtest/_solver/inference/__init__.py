"""What follows from a maximum: memberships, standard errors and profile intervals."""
