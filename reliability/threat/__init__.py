"""What every kind of defect must answer, so that the system and the decisions need not know the kinds."""
