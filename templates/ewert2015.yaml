description: Whole-note patterns (Ewert, Plumbley and Sandler 2015). Offline only, with templates from `notewire learn`.
method: notewire.papers.ewert2015.method:Ewert2015
can: [best]
first_pass: piano
