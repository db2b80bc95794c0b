"""The self-check: does the estimate agree with the evidence that it was made from?"""
