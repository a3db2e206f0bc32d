description: O'Hanlon, Sandler and Plumbley 2015 as printed, which learns its templates from the file itself
method: notewire.papers.ohanlon2015:Ohanlon2015
first_pass: piano
