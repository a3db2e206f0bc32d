description: Notes that move, by recursive regularization (Lin et al. 2014); needs no templates
method: notewire.papers.lin2014:Lin2014
can: [live, bend]
program: 41
