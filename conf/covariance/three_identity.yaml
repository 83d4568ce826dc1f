# Three times the identity: Figure 4's null for sphericity.
defaults: [identity, _self_]
scale: 3.0
