"""The subbasalt command: the main job in a folder of results, its keys and reruns, and registering with Madagascar."""
