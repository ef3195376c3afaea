"""The page that shows a run: saved as report.html, and served as the live map.

It is plain ES modules in `static/`, with no build step. `main.js` names the parts, and `site.js`
those of the operator's map. `page.py` joins them into one file on every request, so a reload shows
an edit.

The page draws a sample past 200 particles in a belief, and past 12,000 links in view, but then
still every suspect or cut link. It replays only some rounds past 4 MB of beliefs, merges the oldest
past 300, and in a report keeps none past 2,000 nodes. The live map is sent only what has changed,
and less often if that would take more than a tenth of a core.
"""
