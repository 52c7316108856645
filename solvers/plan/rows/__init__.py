"""The rows of a problem's arrays, for one order, machine or supply at a time.

choices, modes, task_rows     what one order may still do; orders that are alike share these rows
open_order                    one order: its choices, its dates, and where its tasks stand in the plan in force
availability, calendar_rows   when machines can work, and what is to spare of resources and materials
setup_tables                  the setup times by family
batches                       the needs of a batch whose setup is under way
"""
