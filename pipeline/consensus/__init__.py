"""The stages of `consensus`, in the order that they run: subject, motion, breathing, harmonics, views, rhythm (first
guesses), template and chain (the two halves of decoding), timing, stitching, doubts, judge, judgement and beats.
The second opinion is network_inputs, network and opinion. docs/consensus.md explains them."""
