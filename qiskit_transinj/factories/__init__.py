"""Better T states from worse ones: distillation and cultivation."""
