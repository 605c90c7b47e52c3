# The matrix of plan.yaml as `halst demo` runs it. Each cell is scanned about 500 times in its mean life, and on until its
# last part fails.
name: c08-demo
part:
  id: C08X47516
  family: bme-mlcc
  rated_voltage: 16 V
  capacitance: 4.7 uF
  dielectric_thickness: 2.49 um
  layers: 260
  grain_size: 0.23 um

failure: {current_limit: 100 uA}
stop: {after: 200 h}

matrix:
  - {temperature: 165 C, voltage: 48 V, scan_every: 540 s}
  - {temperature: 165 C, voltage: 54 V, scan_every: 360 s}
  - {temperature: 165 C, voltage: 64 V, scan_every: 200 s}
  - {temperature: 165 C, voltage: 72 V, scan_every: 120 s}
  - {temperature: 165 C, voltage: 80 V, scan_every: 60 s}
  - {temperature: 155 C, voltage: 72 V, scan_every: 360 s}
  - {temperature: 175 C, voltage: 72 V, scan_every: 14 s}
  - {temperature: 135 C, voltage: 72 V, scan_every: 36 min, role: verification, stop: {after: 700 h}}

use:
  - {temperature: 125 C, voltage: 2 Vr}
