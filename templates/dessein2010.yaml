description: Dessein, Cont and Lemaitre 2010 as printed, with a threshold and a minimum duration
method: threshold
templates: dessein2010
