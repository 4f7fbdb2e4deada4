"""The HTML report. `page`, `blocks` and `plots` lay out any page; the other modules fill one."""
