"""Components that move air and water, direct them, and pass heat between them."""
