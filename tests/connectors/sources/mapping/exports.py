"""One small shop, exported in many layouts.

10 shafts take 10 + 10 x 2 on the saw and 30 + 10 x 12 on the lathe. 20 flanges take 30 + 20 x 5 on the lathe
and 20 + 20 x 3 on the mill. That is 390 minutes, or 300 with no setups. The third order is cancelled.
"""

import textwrap

ORDERS = """
    Job No,Item,Qty,Due,Job Status
    A,Shaft,10,2027-03-04,Released
    B,Flange,20,2027-03-05,released
    C,Shaft,5,2027-03-05,Cancelled
"""
STEPS = """
    Item,Op,Work Centre,Run (min),Setup (min)
    Shaft,10,Saw,2,10
    Shaft,20,Lathe,12,30
    Flange,10,Lathe,5,30
    Flange,20,Mill,3,20
"""
PLAIN = {"jobs": ORDERS, "operations": STEPS}

LAYOUTS = {
    "two sheets": PLAIN,
    "one sheet": {
        "plan": """
            WO,Part No,Order Qty,Due Date,Status,Seq,Machine,Cycle Time (s),Setup (h)
            A,Shaft,10,2027-03-04,Open,1,Saw,120,0.166667
            A,Shaft,10,2027-03-04,Open,2,Lathe,720,0.5
            B,Flange,20,2027-03-05,Open,1,Lathe,300,0.5
            B,Flange,20,2027-03-05,Open,2,Mill,180,0.333333
            C,Shaft,5,2027-03-05,Closed,1,Saw,120,0.166667
        """
    },
    "one sheet, each order named once": {
        "plan": """
            Job,Part,Qty,Due,Operation,Machine,Min per piece,Setup min
            A,Shaft,10,2027-03-04,Cut,Saw,2,10
            ,,,,Turn,Lathe,12,30
            B,Flange,20,,Turn,Lathe,5,30
            ,,,,Drill,Mill,3,20
        """
    },
    "steps across columns": {
        "jobs": """
            Job,Part,Qty,Due,Status,Op1 Machine,Op1 Run (min),Op1 Setup,Op2 Machine,Op2 Run (min),Op2 Setup,Op3 Machine,Op3 Run (min),Op3 Setup
            A,Shaft,10,2027-03-04,open,Saw,2,10,Lathe,12,30,,,
            B,Flange,20,2027-03-05,open,Lathe,5,30,Mill,3,20,-,0,0
            C,Shaft,5,2027-03-05,done,Saw,2,10,Lathe,12,30,Mill,1,1
        """  # noqa: E501
    },
    "steps across columns whose headers repeat": {
        "jobs": ORDERS,
        "routes": """
            Item,Machine,Cycle min,Setup min,Machine,Cycle min,Setup min
            Shaft,Saw,2,10,Lathe,12,30
            Flange,Lathe,5,30,Mill,3,20
        """,
    },
    "a column for each machine": {
        "jobs": ORDERS,
        "products": """
            Item,Saw (min/pc),Saw setup,Lathe (min/pc),Lathe setup,Mill (min/pc),Mill setup
            Shaft,2,10,12,30,,
            Flange,0,0,5,30,3,20
        """,
    },
    "a route in one cell": {
        "jobs": ORDERS,
        "products": """
            Item,Route,Cycle times,Setup times
            Shaft,Saw > Lathe,2 > 12,10 > 30
            Flange,Lathe > Mill,5 > 3,30 > 20
        """,
    },
    "times for the whole order": {
        "jobs": ORDERS,
        "job_steps": """
            job_no,step,machine,total_minutes,setup_minutes
            A,1,Saw,20,10
            A,2,Lathe,120,30
            B,1,Lathe,100,30
            B,2,Mill,60,20
        """,
    },
    "numbered keys": {
        "work_order": """
            id,product_id,quantity,deadline,state
            1,7,10,2027-03-04,confirmed
            2,8,20,2027-03-05,progress
            3,7,5,2027-03-05,cancel
        """,
        "routing": "id,product_id\n1,8\n2,7",
        "routing_step": """
            id,routing_id,sequence,workcenter_id,cycle_minutes,setup_minutes
            1,2,1,1,2,10
            2,2,2,2,12,30
            3,1,1,2,5,30
            4,1,2,3,3,20
        """,
        "workcenter": "id,name\n1,Saw\n2,Lathe\n3,Mill",
    },
    "steps that name their order's row": {
        "work_order": """
            id,wo_number,item,qty,status
            1,A,Shaft,10,open
            2,B,Flange,20,open
            3,C,Shaft,5,void
        """,
        "work_order_operation": """
            id,work_order_id,item,seq,machine,run_min_per_unit,setup_min
            1,1,Shaft,10,Saw,2,10
            2,1,Shaft,20,Lathe,12,30
            3,2,Flange,10,Lathe,5,30
            4,2,Flange,20,Mill,3,20
            5,3,Shaft,10,Saw,9,10
        """,
    },
    "a status for the step and one for the order": {
        "jobs": """
            Job,Part,Qty,Op Status,Job Stage Status,Op,Machine,Total minutes,Setup minutes
            A,Shaft,10,Open,Released,1,Saw,20,10
            A,Shaft,10,Open,Released,2,Lathe,120,30
            B,Flange,20,Open,Released,1,Lathe,100,30
            B,Flange,20,Open,Released,2,Mill,60,20
            C,Shaft,5,Open,Cancelled,1,Saw,10,10
        """
    },
    "kinds of machine": {
        "jobs": ORDERS,
        "operations": STEPS.replace("Work Centre", "Process").replace("Lathe", "Turning"),
        "equipment": "Asset,Kind\nS1,Saw\nL1,Turning\nL2,Turning\nM1,Mill",
    },
    "machines that can do several things": {
        "jobs": ORDERS,
        "operations": STEPS.replace("Work Centre", "Process"),
        "machines": "Machine ID,Can do\nM1,Saw; Mill\nM2,Lathe; Mill",
    },
    "machines in a list": {"jobs": ORDERS, "operations": STEPS.replace(",Lathe", ",L1|L2")},
    "machines and times in a third sheet": {
        "jobs": ORDERS,
        "operations": "op_id,item,seq\nS-1,Shaft,1\nS-2,Shaft,2\nF-1,Flange,1\nF-2,Flange,2",
        "eligibility": """
            op_id,machine,cycle_min,setup_min
            S-1,Saw,2,10
            S-2,Lathe,12,30
            S-2,Old lathe,20,30
            F-1,Lathe,5,30
            F-2,Mill,3,20
        """,
    },
    "a material beside the part, and a step put in between": {
        "jobs": "Order,Material,Part Number,Qty\nA,Steel,Shaft,10\nB,Steel,Flange,20",
        "steps": """
            Order,Seq,Line,Machine ID,Min per piece,Setup min
            A,1,North,Saw,2,10
            A,1.5,North,Lathe,12,30
            B,1,North,Lathe,5,30
            B,2,North,Mill,3,20
        """,
    },
    "a language that we do not know": {
        "tilaukset": """
            tilaus,nimike,kpl,toimitus
            A,Shaft,10,2027-03-04
            B,Flange,20,2027-03-05
        """,
        "vaiheet": STEPS.replace("Item,Op,Work Centre,Run (min),Setup (min)", "osa,vaihe,kone,kesto,asetus"),
    },
}


def write_export(folder, sheets):
    folder.mkdir(exist_ok=True)
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
    return folder
