"""The paper's figures and claims, measured afresh."""
