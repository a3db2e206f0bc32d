description: Dessein, Cont and Lemaitre 2010 as printed, with a threshold and a minimum duration
method: notewire.papers.dessein2010:Dessein2010
can: [live]
templates: dessein2010
