"""The numerical study of Ben Jouida, Guajardo, Klibi and Krichen (EJOR, 2021), repeated with dpsc's public API."""
