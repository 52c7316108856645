"""Between the floor's state and the arrays that the engine reads, and back.

choices, task_rows   what one order may still do, as rows; orders that are alike share them
open_order           one order: its choices, its dates, and where its tasks stand in the plan
live                 keeps those from one state to the next, and makes anew what an event touched
remaining, shortage  which orders can be planned; `covering` searches for routes that scarce materials cover
arrays               joins their rows into a `Problem`, with `availability`, `setup_tables` and `prices`
builder              a problem with its way back to a schedule, through `decoding` and `figures`
"""
