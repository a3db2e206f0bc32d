description: Notes that move, by recursive regularization (Lin et al. 2014); needs no templates
method: lin2014
