"""Why ranges disagree with their truth. `causes` lists the explanations, and `contest` judges."""
