\ "generator": "dpsc model"

maximize
total:
  + 33100 form(A)
  + 91600 form(A_B)
  + 108840 form(A_B_C)
  + 57420 form(A_C)
  + 33100 form(B)
  + 55180 form(B_C)
  + 17100 form(C)
  + 0 gain(A)
  + 0 gain(B)
  + 0 gain(C)

subject to
once(A):
  + 1 form(A)
  + 1 form(A_B)
  + 1 form(A_B_C)
  + 1 form(A_C)
  = 1
once(B):
  + 1 form(A_B)
  + 1 form(A_B_C)
  + 1 form(B)
  + 1 form(B_C)
  = 1
once(C):
  + 1 form(A_B_C)
  + 1 form(A_C)
  + 1 form(B_C)
  + 1 form(C)
  = 1
budget:
  + 1 gain(A)
  + 1 gain(B)
  + 1 gain(C)
  - 25400 form(A_B)
  - 25540 form(A_B_C)
  - 7220 form(A_C)
  - 4980 form(B_C)
  = 0
claim(A_B):
  + 1 gain(A)
  + 1 gain(B)
  >= 25400
claim(A_B_C):
  + 1 gain(A)
  + 1 gain(B)
  + 1 gain(C)
  >= 25540
claim(A_C):
  + 1 gain(A)
  + 1 gain(C)
  >= 7220
claim(B_C):
  + 1 gain(B)
  + 1 gain(C)
  >= 4980

bounds
  gain(A) >= 0
  gain(B) >= 0
  gain(C) >= 0

binary
  form(A)
  form(A_B)
  form(A_B_C)
  form(A_C)
  form(B)
  form(B_C)
  form(C)

end
