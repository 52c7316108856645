"""The search for shops in which every order is one step on the same machine."""
