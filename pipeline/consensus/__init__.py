"""The stages of `consensus`, in the order that they run: subject, motion, views, rhythm, decoding, stitching,
breathing and judgement. docs/consensus.md explains the method."""
