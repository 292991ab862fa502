"""Write a simulated trip to a folder, calibrate it from Python, and compare with the truth.

python examples/simulated_trip.py FOLDER
"""

import sys
from pathlib import Path

import processing
from processing.simulation.examples import three_laboratories
from processing.simulation.trip import simulate_trip

scenario = three_laboratories()
campaign_file = simulate_trip(scenario).write(Path(sys.argv[1]))
for link in processing.calibrate(campaign_file).links:
    true_ns = scenario.true_c_ns(link.receiver, link.reference, link.signal)
    print(f"{link.convention}, {link.signal}: C = {link.c_ns:.2f} ns, u = {link.u_ns:.2f} ns, true {true_ns:.2f} ns")
print(f"Now try: linkcal calibrate {campaign_file}")
