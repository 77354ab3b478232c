\ "generator": "dpsc model"

maximize
total:
  + 14300.000000000002 serve(A,Bay,Centre)
  + 9000 serve(A,Bay,East)
  + 15600 serve(A,Bay,West)
  + 28600.000000000004 serve(A,Cape,Centre)
  + 31200 serve(A,Cape,East)
  + 18000 serve(A,Cape,West)
  + 28600.000000000004 serve(B,Bay,Centre)
  + 18000 serve(B,Bay,East)
  + 31200 serve(B,Bay,West)
  + 14300.000000000002 serve(B,Cape,Centre)
  + 15600 serve(B,Cape,East)
  + 9000 serve(B,Cape,West)
  + 10560 serve(C,Bay,Centre)
  + 4800 serve(C,Bay,East)
  + 11520 serve(C,Bay,West)
  + 7040 serve(C,Cape,Centre)
  + 7680 serve(C,Cape,East)
  + 3200 serve(C,Cape,West)
  - 500 uses(A,Centre)
  - 500 uses(A,East)
  - 500 uses(A,West)
  - 500 uses(B,Centre)
  - 500 uses(B,East)
  - 500 uses(B,West)
  - 500 uses(C,Centre)
  - 500 uses(C,East)
  - 500 uses(C,West)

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
route_uses(A,Bay,Centre):
  + 1 serve(A,Bay,Centre)
  - 1 uses(A,Centre)
  <= 0
route_uses(A,Bay,East):
  + 1 serve(A,Bay,East)
  - 1 uses(A,East)
  <= 0
route_uses(A,Bay,West):
  + 1 serve(A,Bay,West)
  - 1 uses(A,West)
  <= 0
route_uses(A,Cape,Centre):
  + 1 serve(A,Cape,Centre)
  - 1 uses(A,Centre)
  <= 0
route_uses(A,Cape,East):
  + 1 serve(A,Cape,East)
  - 1 uses(A,East)
  <= 0
route_uses(A,Cape,West):
  + 1 serve(A,Cape,West)
  - 1 uses(A,West)
  <= 0
route_uses(B,Bay,Centre):
  + 1 serve(B,Bay,Centre)
  - 1 uses(B,Centre)
  <= 0
route_uses(B,Bay,East):
  + 1 serve(B,Bay,East)
  - 1 uses(B,East)
  <= 0
route_uses(B,Bay,West):
  + 1 serve(B,Bay,West)
  - 1 uses(B,West)
  <= 0
route_uses(B,Cape,Centre):
  + 1 serve(B,Cape,Centre)
  - 1 uses(B,Centre)
  <= 0
route_uses(B,Cape,East):
  + 1 serve(B,Cape,East)
  - 1 uses(B,East)
  <= 0
route_uses(B,Cape,West):
  + 1 serve(B,Cape,West)
  - 1 uses(B,West)
  <= 0
route_uses(C,Bay,Centre):
  + 1 serve(C,Bay,Centre)
  - 1 uses(C,Centre)
  <= 0
route_uses(C,Bay,East):
  + 1 serve(C,Bay,East)
  - 1 uses(C,East)
  <= 0
route_uses(C,Bay,West):
  + 1 serve(C,Bay,West)
  - 1 uses(C,West)
  <= 0
route_uses(C,Cape,Centre):
  + 1 serve(C,Cape,Centre)
  - 1 uses(C,Centre)
  <= 0
route_uses(C,Cape,East):
  + 1 serve(C,Cape,East)
  - 1 uses(C,East)
  <= 0
route_uses(C,Cape,West):
  + 1 serve(C,Cape,West)
  - 1 uses(C,West)
  <= 0
flow_uses(A,Centre):
  + 110.00000000000001 serve(A,Bay,Centre)
  + 220.00000000000003 serve(A,Cape,Centre)
  - 250.00000000025003 uses(A,Centre)
  <= 0
flow_uses(A,East):
  + 100 serve(A,Bay,East)
  + 240 serve(A,Cape,East)
  - 340 uses(A,East)
  <= 0
flow_uses(A,West):
  + 120 serve(A,Bay,West)
  + 200 serve(A,Cape,West)
  - 320 uses(A,West)
  <= 0
flow_uses(B,Centre):
  + 220.00000000000003 serve(B,Bay,Centre)
  + 110.00000000000001 serve(B,Cape,Centre)
  - 250.00000000025003 uses(B,Centre)
  <= 0
flow_uses(B,East):
  + 200 serve(B,Bay,East)
  + 120 serve(B,Cape,East)
  - 320 uses(B,East)
  <= 0
flow_uses(B,West):
  + 240 serve(B,Bay,West)
  + 100 serve(B,Cape,West)
  - 340 uses(B,West)
  <= 0
flow_uses(C,Centre):
  + 132 serve(C,Bay,Centre)
  + 88 serve(C,Cape,Centre)
  - 220 uses(C,Centre)
  <= 0
flow_uses(C,East):
  + 120 serve(C,Bay,East)
  + 96 serve(C,Cape,East)
  - 216 uses(C,East)
  <= 0
flow_uses(C,West):
  + 144 serve(C,Bay,West)
  + 80 serve(C,Cape,West)
  - 224 uses(C,West)
  <= 0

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
  uses(A,Centre)
  uses(A,East)
  uses(A,West)
  uses(B,Centre)
  uses(B,East)
  uses(B,West)
  uses(C,Centre)
  uses(C,East)
  uses(C,West)

end
