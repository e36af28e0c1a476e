"""From time stamps, as devices record them, to samples on an even grid."""
