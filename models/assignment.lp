\ "generator": "dpsc model"

maximize
total:
  + 14080.000000000002 serve(A,Bay,Centre)
  + 8852.941176470587 serve(A,Bay,East)
  + 15412.5 serve(A,Bay,West)
  + 28160.000000000004 serve(A,Cape,Centre)
  + 30847.058823529413 serve(A,Cape,East)
  + 17687.5 serve(A,Cape,West)
  + 28160.000000000004 serve(B,Bay,Centre)
  + 17687.5 serve(B,Bay,East)
  + 30847.058823529413 serve(B,Bay,West)
  + 14080.000000000002 serve(B,Cape,Centre)
  + 15412.5 serve(B,Cape,East)
  + 8852.941176470587 serve(B,Cape,West)
  + 10260 serve(C,Bay,Centre)
  + 4522.222222222223 serve(C,Bay,East)
  + 11198.571428571428 serve(C,Bay,West)
  + 6840 serve(C,Cape,Centre)
  + 7457.777777777777 serve(C,Cape,East)
  + 3021.4285714285716 serve(C,Cape,West)

subject to
served(A,Bay):
  + 1 serve(A,Bay,Centre)
  + 1 serve(A,Bay,East)
  + 1 serve(A,Bay,West)
  = 1
served(A,Cape):
  + 1 serve(A,Cape,Centre)
  + 1 serve(A,Cape,East)
  + 1 serve(A,Cape,West)
  = 1
served(B,Bay):
  + 1 serve(B,Bay,Centre)
  + 1 serve(B,Bay,East)
  + 1 serve(B,Bay,West)
  = 1
served(B,Cape):
  + 1 serve(B,Cape,Centre)
  + 1 serve(B,Cape,East)
  + 1 serve(B,Cape,West)
  = 1
served(C,Bay):
  + 1 serve(C,Bay,Centre)
  + 1 serve(C,Bay,East)
  + 1 serve(C,Bay,West)
  = 1
served(C,Cape):
  + 1 serve(C,Cape,Centre)
  + 1 serve(C,Cape,East)
  + 1 serve(C,Cape,West)
  = 1
capacity(Centre):
  + 110.00000000000001 serve(A,Bay,Centre)
  + 220.00000000000003 serve(A,Cape,Centre)
  + 220.00000000000003 serve(B,Bay,Centre)
  + 110.00000000000001 serve(B,Cape,Centre)
  + 132 serve(C,Bay,Centre)
  + 88 serve(C,Cape,Centre)
  <= 250
capacity(East):
  + 100 serve(A,Bay,East)
  + 240 serve(A,Cape,East)
  + 200 serve(B,Bay,East)
  + 120 serve(B,Cape,East)
  + 120 serve(C,Bay,East)
  + 96 serve(C,Cape,East)
  <= 500
capacity(West):
  + 120 serve(A,Bay,West)
  + 200 serve(A,Cape,West)
  + 240 serve(B,Bay,West)
  + 100 serve(B,Cape,West)
  + 144 serve(C,Bay,West)
  + 80 serve(C,Cape,West)
  <= 400

binary
  serve(A,Bay,Centre)
  serve(A,Bay,East)
  serve(A,Bay,West)
  serve(A,Cape,Centre)
  serve(A,Cape,East)
  serve(A,Cape,West)
  serve(B,Bay,Centre)
  serve(B,Bay,East)
  serve(B,Bay,West)
  serve(B,Cape,Centre)
  serve(B,Cape,East)
  serve(B,Cape,West)
  serve(C,Bay,Centre)
  serve(C,Bay,East)
  serve(C,Bay,West)
  serve(C,Cape,Centre)
  serve(C,Cape,East)
  serve(C,Cape,West)

end
