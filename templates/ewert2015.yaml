description: Whole-note patterns (Ewert, Plumbley and Sandler 2015). Offline only, with templates from `notewire learn`.
method: ewert2015
