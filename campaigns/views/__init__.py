"""Pages and downloads. They fetch through `access` and change things through `workflow`."""
