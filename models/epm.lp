\ "generator": "dpsc model"

maximize
least:
  + 1 level
  + 0 gain(A)
  + 0 gain(B)
  + 0 gain(C)

subject to
split(A_B_C):
  + 1 gain(A)
  + 1 gain(B)
  + 1 gain(C)
  = 25540
floor(A):
  + 1 gain(A)
  >= 0
floor(A_B):
  + 1 gain(A)
  + 1 gain(B)
  >= 25400
floor(A_C):
  + 1 gain(A)
  + 1 gain(C)
  >= 7220
floor(B):
  + 1 gain(B)
  >= 0
floor(B_C):
  + 1 gain(B)
  + 1 gain(C)
  >= 4980
floor(C):
  + 1 gain(C)
  >= 0
surplus(A_less_B):
  + 1 level
  - 0.8023971402859539 gain(A)
  + 0.8023971402859539 gain(B)
  <= 0
surplus(A_less_C):
  + 1 level
  - 0.8023971402859539 gain(A)
  + 1.5531780902611154 gain(C)
  <= 0
surplus(B_less_A):
  + 1 level
  + 0.8023971402859539 gain(A)
  - 0.8023971402859539 gain(B)
  <= 0
surplus(B_less_C):
  + 1 level
  - 0.8023971402859539 gain(B)
  + 1.5531780902611154 gain(C)
  <= 0
surplus(C_less_A):
  + 1 level
  + 0.8023971402859539 gain(A)
  - 1.5531780902611154 gain(C)
  <= 0
surplus(C_less_B):
  + 1 level
  + 0.8023971402859539 gain(B)
  - 1.5531780902611154 gain(C)
  <= 0

bounds
  level free
  gain(A) free
  gain(B) free
  gain(C) free

end
