\ "generator": "dpsc model"

maximize
total:
  + 33100 form(A)
  + 91600 form(A_B)
  + 108840 form(A_B_C)
  + 33100 form(B)
  + 17100 form(C)

subject to
once(A):
  + 1 form(A)
  + 1 form(A_B)
  + 1 form(A_B_C)
  = 1
once(B):
  + 1 form(A_B)
  + 1 form(A_B_C)
  + 1 form(B)
  = 1
once(C):
  + 1 form(A_B_C)
  + 1 form(C)
  = 1
unblocked(A_B):
  + 1 form(A_B)
  + 1 form(A_B_C)
  >= 1
unblocked(A_B_C):
  + 1 form(A_B)
  + 1 form(A_B_C)
  >= 1

binary
  form(A)
  form(A_B)
  form(A_B_C)
  form(B)
  form(C)

end
