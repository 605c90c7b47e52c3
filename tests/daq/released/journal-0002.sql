BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0002');
CREATE TABLE checkpoints (
	run_id INTEGER NOT NULL, 
	data JSON NOT NULL, 
	PRIMARY KEY (run_id), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
);
CREATE TABLE events (
	number INTEGER NOT NULL, 
	run_id INTEGER, 
	utc_s DOUBLE NOT NULL, 
	kind TEXT NOT NULL, 
	data JSON NOT NULL, 
	PRIMARY KEY (number), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "events" VALUES(1,NULL,1790000000.0,'action','{"action": "submit", "who": "tester", "plan": "troubled", "uids": ["6d6cbcf4-6cf5-4e25-91e4-8aec91a76762"]}');
INSERT INTO "events" VALUES(2,1,1790000000.0,'assigned','{"board": "A", "wiring": {"oven": "oven1", "source": "smu1", "monitor": {"instrument": "scan1", "channels": [101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112, 113, 114, 115, 116, 117, 118, 119, 120]}, "fuse_monitor": null, "switch": null, "thermocouple": null, "series_resistor_ohm": 20000.0, "shunt_ohm": 1000.0, "fuse_a": null, "reservoir_f": null, "max_voltage_v": 200.0, "max_temperature_c": 175.0}, "parts": ["C1", "C2", "C3", "C4", "C5", "C6", "C7", "C8"], "criteria": {"limit_a": 0.0001, "rise_decades": null, "confirm_scans": 2, "floor_a": 1e-08, "charging_s": 0.987}, "compliance_a": 0.07961904761904762, "tolerance": {"temperature_c": 2.0, "voltage_fraction": 0.01}, "scan_every_s": 120.0, "stop": {"after_s": 6000.0, "failed_fraction": 1.0, "bounds_ratio": null, "life": "mttf", "expected_beta": null, "level": null, "min_failures": null}}');
INSERT INTO "events" VALUES(3,1,1790000000.0,'identified','{"oven1": "Watlow F4T, data map 1", "smu1": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIM8221,C32", "scan1": "Agilent Technologies,34972A,SIM0001,1.17"}');
INSERT INTO "events" VALUES(4,1,1790000000.0,'state','{"state": "awaiting_load", "reason": "load board A with 8 fresh parts"}');
INSERT INTO "events" VALUES(5,1,1790000000.05,'action','{"action": "load", "who": "tester"}');
INSERT INTO "events" VALUES(6,1,1790000000.05,'loaded','{"lot": "L1", "parts": []}');
INSERT INTO "events" VALUES(7,1,1790000000.05,'state','{"state": "checking", "reason": null}');
INSERT INTO "events" VALUES(8,1,1790000004.2188,'excluded','{"part": "C8", "reason": "no contact", "current_a": -3.266699966086861e-10}');
INSERT INTO "events" VALUES(9,1,1790000004.2188,'positions_checked','{"voltage_v": 4.0, "contact_checked": true}');
INSERT INTO "events" VALUES(10,1,1790000004.2188,'state','{"state": "heating", "reason": null}');
INSERT INTO "events" VALUES(11,1,1790001304.2188,'state','{"state": "soaking", "reason": null}');
INSERT INTO "events" VALUES(12,1,1790001364.2188,'state','{"state": "ramping", "reason": null}');
INSERT INTO "events" VALUES(13,1,1790001364.2188,'stress_clock','{"in_tolerance": null, "stress_s": 0.0, "unsure_s": 0.0, "biased": true, "uptime_s": 1364.2188000000158, "scan": 0, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(14,1,1790001374.2188,'stress_clock','{"in_tolerance": true, "stress_s": 0.0, "unsure_s": 0.0, "biased": true, "uptime_s": 1374.218800000016, "scan": 0, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": true}');
INSERT INTO "events" VALUES(15,1,1790001374.2188,'state','{"state": "running", "reason": null}');
INSERT INTO "events" VALUES(16,1,1790001794.2188,'stress_clock','{"in_tolerance": false, "stress_s": 360.0000000000002, "unsure_s": 60.0, "biased": true, "uptime_s": 1794.2188000000162, "scan": 3, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(17,1,1790001794.2188,'alarm','{"name": "tolerance", "message": "The stress clock is stopped: oven1 is at 159.7 \u00b0C."}');
INSERT INTO "events" VALUES(18,1,1790001794.2188,'excursion_began','{"scan": 3, "time_s": 360.0000000000002, "cause": "oven1 is at 159.7 \u00b0C"}');
INSERT INTO "events" VALUES(19,1,1790002034.2188,'stress_clock','{"in_tolerance": true, "stress_s": 360.0000000000002, "unsure_s": 120.0, "biased": true, "uptime_s": 2034.2188000000162, "scan": 5, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(20,1,1790002034.2188,'alarm_cleared','{"name": "tolerance"}');
INSERT INTO "events" VALUES(21,1,1790002034.2188,'excursion_ended','{"scan": 5, "time_s": 360.0000000000002, "lasted_s": 240.0}');
INSERT INTO "events" VALUES(22,1,1790002574.2188,'suspended','{"part": "C2", "scan": 7, "time_s": 540.0000000000005, "unsure_s": 120.0, "reason": "contact opened"}');
INSERT INTO "events" VALUES(23,1,1790002814.2188,'alarm','{"name": "instrument", "message": "scan1 at TCPIP::127.0.0.1::34333::SOCKET did not answer READ? (''ascii'' codec can''t decode byte 0xff in position 140: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(24,1,1790002814.2188,'scan_missed','{"scans": 1, "time_s": 1140.0000000000005, "cause": "scan1 at TCPIP::127.0.0.1::34333::SOCKET did not answer READ? (''ascii'' codec can''t decode byte 0xff in position 140: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(25,1,1790002874.2188,'scan_missed','{"scans": 1, "time_s": 1200.0000000000005, "cause": "scan1 at TCPIP::127.0.0.1::34333::SOCKET did not answer ABOR (''ascii'' codec can''t decode byte 0xff in position 18: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(26,1,1790002934.2188,'alarm_cleared','{"name": "instrument"}');
INSERT INTO "events" VALUES(27,1,1790003404.2188,'restarted','{"scan": 13, "time_s": 1380.0000000000005}');
INSERT INTO "events" VALUES(28,1,1790003404.2188,'stress_clock','{"in_tolerance": true, "stress_s": 1729.9998001159033, "unsure_s": 120.0, "biased": true, "uptime_s": 3404.218800115903, "scan": 13, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(29,1,1790003524.2188,'failed','{"part": "C3", "scan": 14, "start_s": 1380.0000000000005, "time_s": 1849.9998001159033, "unsure_s": 120.0, "threshold_a": 9.999999747378752e-05, "current_a": "overload", "fuse_blown": false, "mode": "unknown", "i0_a": null, "tau_s": null, "r_squared": null, "departure": null, "departure_needed": null}');
INSERT INTO "events" VALUES(30,1,1790003704.2188,'stress_clock','{"in_tolerance": null, "stress_s": 1969.9998001159038, "unsure_s": 180.0, "biased": true, "uptime_s": 3704.2188001159034, "scan": 16, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(31,1,1790003704.2188,'alarm','{"name": "instrument", "message": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(32,1,1790003704.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(33,1,1790003764.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(34,1,1790003824.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(35,1,1790003884.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(36,1,1790003944.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(37,1,1790004004.2188,'scan_missed','{"scans": 1, "time_s": 1969.9998001159038, "cause": "smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(38,1,1790004004.2188,'held','{"reason": "The board could not be read for 5 min: smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address.", "alarm": true, "resumes": false}');
INSERT INTO "events" VALUES(39,1,1790004004.2188,'alarm','{"name": "held", "message": "The board could not be read for 5 min: smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(40,1,1790004004.2188,'state','{"state": "discharging", "reason": null}');
INSERT INTO "events" VALUES(41,1,1790004004.2188,'stress_clock','{"in_tolerance": null, "stress_s": 1969.9998001159038, "unsure_s": 480.0, "biased": false, "uptime_s": 4004.2188001159034, "scan": 19, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(42,1,1790004004.2188,'warning','{"message": "Discharge was not confirmed, so treat the board as charged. smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer *CLS (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(43,1,1790004004.2188,'switched_off','{}');
INSERT INTO "events" VALUES(44,1,1790004004.2188,'alarm_cleared','{"name": "instrument"}');
INSERT INTO "events" VALUES(45,1,1790004004.2188,'state','{"state": "paused", "reason": "The board could not be read for 5 min: smu1 at TCPIP::127.0.0.1::35837::SOCKET did not answer :READ? (''ascii'' codec can''t decode byte 0xff in position 0: ordinal not in range(128)). Check its power, cable and address."}');
INSERT INTO "events" VALUES(46,1,1790004026.5188,'action','{"action": "resume", "who": "tester"}');
INSERT INTO "events" VALUES(47,1,1790004026.5188,'alarm_cleared','{"name": "held"}');
INSERT INTO "events" VALUES(48,1,1790004026.5188,'resumed','{"by_operator": true}');
INSERT INTO "events" VALUES(49,1,1790004026.5188,'identified','{"oven1": "Watlow F4T, data map 1", "smu1": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIM8221,C32", "scan1": "Agilent Technologies,34972A,SIM0001,1.17"}');
INSERT INTO "events" VALUES(50,1,1790004026.5188,'state','{"state": "heating", "reason": null}');
INSERT INTO "events" VALUES(51,1,1790004226.5188,'state','{"state": "soaking", "reason": null}');
INSERT INTO "events" VALUES(52,1,1790004286.5188,'state','{"state": "ramping", "reason": null}');
INSERT INTO "events" VALUES(53,1,1790004286.5188,'stress_clock','{"in_tolerance": null, "stress_s": 1969.9998001159038, "unsure_s": 480.0, "biased": true, "uptime_s": 4286.518800115931, "scan": 19, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(54,1,1790004296.5188,'stress_clock','{"in_tolerance": true, "stress_s": 1969.9998001159038, "unsure_s": 480.0, "biased": true, "uptime_s": 4296.518800115932, "scan": 19, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": true}');
INSERT INTO "events" VALUES(55,1,1790004296.5188,'state','{"state": "running", "reason": null}');
INSERT INTO "events" VALUES(56,1,1790004656.5188,'failed','{"part": "C1", "scan": 21, "start_s": 2089.9998001159047, "time_s": 2689.9998001159047, "unsure_s": 480.0, "threshold_a": 9.999999747378752e-05, "current_a": 0.00010101357474923134, "fuse_blown": false, "mode": "slow", "i0_a": 6.353737953625461e-05, "tau_s": 4997.238207729753, "r_squared": 0.9903919394266942, "departure": 0.03095101889474261, "departure_needed": 0.048505597912536905}');
INSERT INTO "events" VALUES(57,1,1790005376.5188,'failed','{"part": "C4", "scan": 27, "start_s": 2809.9998001159047, "time_s": 3409.9998001159047, "unsure_s": 480.0, "threshold_a": 9.999999747378752e-05, "current_a": 0.00010155339987250045, "fuse_blown": false, "mode": "slow", "i0_a": 6.629693859575678e-05, "tau_s": 6906.262957953576, "r_squared": 0.9946556444129031, "departure": 0.028713947835360906, "departure_needed": 0.1142144138559666}');
INSERT INTO "events" VALUES(58,1,1790005976.5188,'failed','{"part": "C5", "scan": 32, "start_s": 3409.9998001159047, "time_s": 4009.9998001159047, "unsure_s": 480.0, "threshold_a": 9.999999747378752e-05, "current_a": 0.00010033995204139501, "fuse_blown": false, "mode": "slow", "i0_a": 5.40540795988359e-05, "tau_s": 5640.389968958579, "r_squared": 0.9972568139388283, "departure": -0.009294446794376666, "departure_needed": 0.18700734045011974}');
INSERT INTO "events" VALUES(59,1,1790007176.5188,'failed','{"part": "C7", "scan": 42, "start_s": 4609.999800115905, "time_s": 5209.999800115905, "unsure_s": 480.0, "threshold_a": 9.999999747378752e-05, "current_a": 0.00010010480764321983, "fuse_blown": false, "mode": "slow", "i0_a": 7.214416127690114e-05, "tau_s": 14117.674793996457, "r_squared": 0.9934888854780557, "departure": 0.0008076866951075162, "departure_needed": 0.02531512052442884}');
INSERT INTO "events" VALUES(60,1,1790008376.5188,'suspended','{"part": "C6", "scan": 53, "time_s": 6049.9998001159065, "unsure_s": 480.0, "reason": "end of test"}');
INSERT INTO "events" VALUES(61,1,1790008376.5188,'ended','{"state": "finished", "reason": "the stop time was reached"}');
INSERT INTO "events" VALUES(62,1,1790008376.5188,'state','{"state": "discharging", "reason": null}');
INSERT INTO "events" VALUES(63,1,1790008387.0188,'stress_clock','{"in_tolerance": null, "stress_s": 6049.9998001159065, "unsure_s": 490.50000000000364, "biased": false, "uptime_s": 8387.018800115939, "scan": 53, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(64,1,1790008387.0188,'switched_off','{}');
INSERT INTO "events" VALUES(65,1,1790008387.0188,'state','{"state": "cooling", "reason": null}');
INSERT INTO "events" VALUES(66,1,1790008387.0188,'state','{"state": "cooling", "reason": "oven1 is not yet safe to touch"}');
INSERT INTO "events" VALUES(67,1,1790010007.0188,'state','{"state": "finished", "reason": "the stop time was reached"}');
INSERT INTO "events" VALUES(68,NULL,1.79001003306880021094e+09,'action','{"action": "submit", "who": "tester", "plan": "under-bias", "uids": ["dadf1e97-eaf9-4cc7-b88d-c34488143f52"]}');
INSERT INTO "events" VALUES(69,2,1.79001003306880021094e+09,'assigned','{"board": "A", "wiring": {"oven": "oven1", "source": "smu1", "monitor": {"instrument": "scan1", "channels": [101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112, 113, 114, 115, 116, 117, 118, 119, 120]}, "fuse_monitor": null, "switch": null, "thermocouple": null, "series_resistor_ohm": 20000.0, "shunt_ohm": 1000.0, "fuse_a": null, "reservoir_f": null, "max_voltage_v": 200.0, "max_temperature_c": 175.0}, "parts": ["C1", "C2", "C3", "C4", "C5", "C6"], "criteria": {"limit_a": 0.0001, "rise_decades": null, "confirm_scans": 2, "floor_a": 1e-08, "charging_s": 0.987}, "compliance_a": 0.05028571428571429, "tolerance": {"temperature_c": 2.0, "voltage_fraction": 0.01}, "scan_every_s": 300.0, "stop": {"after_s": 3600.0, "failed_fraction": 1.0, "bounds_ratio": null, "life": "mttf", "expected_beta": null, "level": null, "min_failures": null}}');
INSERT INTO "events" VALUES(70,2,1.79001003306880021094e+09,'identified','{"oven1": "Watlow F4T, data map 1", "smu1": "KEITHLEY INSTRUMENTS INC.,MODEL 2400,SIM8221,C32", "scan1": "Agilent Technologies,34972A,SIM0001,1.17"}');
INSERT INTO "events" VALUES(71,2,1.79001003306880021094e+09,'state','{"state": "awaiting_load", "reason": "load board A with 6 fresh parts"}');
INSERT INTO "events" VALUES(72,2,1.79001003311880016325e+09,'action','{"action": "load", "who": "tester"}');
INSERT INTO "events" VALUES(73,2,1.79001003311880016325e+09,'loaded','{"lot": null, "parts": []}');
INSERT INTO "events" VALUES(74,2,1.79001003311880016325e+09,'state','{"state": "checking", "reason": null}');
INSERT INTO "events" VALUES(75,2,1.79001003708760023113e+09,'positions_checked','{"voltage_v": 4.0, "contact_checked": true}');
INSERT INTO "events" VALUES(76,2,1.79001003708760023113e+09,'state','{"state": "heating", "reason": null}');
INSERT INTO "events" VALUES(77,2,1.79001112708760023116e+09,'state','{"state": "soaking", "reason": null}');
INSERT INTO "events" VALUES(78,2,1.79001118708760023111e+09,'state','{"state": "ramping", "reason": null}');
INSERT INTO "events" VALUES(79,2,1.79001118708760023111e+09,'stress_clock','{"in_tolerance": null, "stress_s": 0.0, "unsure_s": 0.0, "biased": true, "uptime_s": 11187.087600116356, "scan": 0, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": false}');
INSERT INTO "events" VALUES(80,2,1.79001119708760023118e+09,'stress_clock','{"in_tolerance": true, "stress_s": 0.0, "unsure_s": 0.0, "biased": true, "uptime_s": 11197.087600116358, "scan": 0, "boot": "virtual-6ce3563d-c2ba-46b6-a288-47b02e52cf55", "ramped": true}');
INSERT INTO "events" VALUES(81,2,1.79001119708760023118e+09,'state','{"state": "running", "reason": null}');
CREATE TABLE identity (
	uid TEXT NOT NULL, 
	PRIMARY KEY (uid)
);
INSERT INTO "identity" VALUES('14fd84f7-8c35-4a5f-92ce-251c632fc630');
CREATE TABLE runs (
	id INTEGER NOT NULL, 
	uid TEXT NOT NULL, 
	created_utc_s DOUBLE NOT NULL, 
	station TEXT NOT NULL, 
	plan_name TEXT NOT NULL, 
	cell INTEGER NOT NULL, 
	positions INTEGER, 
	role TEXT NOT NULL, 
	temperature_c DOUBLE NOT NULL, 
	voltage_v DOUBLE NOT NULL, 
	plan_text TEXT NOT NULL, 
	bench_text TEXT NOT NULL, 
	software_version TEXT NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (uid)
);
INSERT INTO "runs" VALUES(1,'6d6cbcf4-6cf5-4e25-91e4-8aec91a76762',1790000000.0,'lab-a','troubled',1,8,'fit',175.0,76.0,'part: {id: C08X47516, family: bme-mlcc, rated_voltage: 16 V, capacitance: 4.7 uF}
name: troubled
stop: {after: 100 min}
failure: {current_limit: 100 uA}
scan_every: 2 min
soak: 1 min
quantity: 8
matrix:
  - {temperature: 175 C, voltage: 76 V}
','# One oven and one 20-position board, at addresses that `halst sim` can serve.
station: lab-a
data: ./halst-data
listen: 127.0.0.1:43333

instruments:
  oven1: {model: watlow-f4t, timeout: 0.7 s, address: "tcp://127.0.0.1:45553"}
  smu1: {model: keithley-2400, timeout: 0.7 s, address: "TCPIP::127.0.0.1::35837::SOCKET"}
  scan1: {model: keysight-34972a, timeout: 0.7 s, address: "TCPIP::127.0.0.1::34333::SOCKET"}

boards:
  A:
    oven: oven1
    source: smu1
    monitor: {instrument: scan1, channels: 101-120}
    series_resistor: 20 kΩ
    shunt: 1 kΩ            # leave out where the meter reads across the series resistor
    max_voltage: 200 V
    max_temperature: 175 °C
','0.1.0');
INSERT INTO "runs" VALUES(2,'dadf1e97-eaf9-4cc7-b88d-c34488143f52',1.79001003306880021094e+09,'lab-a','under-bias',1,6,'fit',125.0,48.0,'part: {id: C08X47516, family: bme-mlcc, rated_voltage: 16 V, capacitance: 4.7 uF}
name: under-bias
stop: {after: 1 h}
failure: {current_limit: 100 uA}
scan_every: 5 min
soak: 1 min
quantity: 6
matrix:
  - {temperature: 125 C, voltage: 48 V}
','# One oven and one 20-position board, at addresses that `halst sim` can serve.
station: lab-a
data: ./halst-data
listen: 127.0.0.1:43333

instruments:
  oven1: {model: watlow-f4t, timeout: 0.7 s, address: "tcp://127.0.0.1:45553"}
  smu1: {model: keithley-2400, timeout: 0.7 s, address: "TCPIP::127.0.0.1::35837::SOCKET"}
  scan1: {model: keysight-34972a, timeout: 0.7 s, address: "TCPIP::127.0.0.1::34333::SOCKET"}

boards:
  A:
    oven: oven1
    source: smu1
    monitor: {instrument: scan1, channels: 101-120}
    series_resistor: 20 kΩ
    shunt: 1 kΩ            # leave out where the meter reads across the series resistor
    max_voltage: 200 V
    max_temperature: 175 °C
','0.1.0');
CREATE TABLE scans (
	id INTEGER NOT NULL, 
	run_id INTEGER NOT NULL, 
	number INTEGER NOT NULL, 
	utc_s DOUBLE NOT NULL, 
	uptime_ms BIGINT NOT NULL, 
	took_ms INTEGER NOT NULL, 
	stress_s DOUBLE NOT NULL, 
	unsure_s DOUBLE NOT NULL, 
	temperature_c DOUBLE, 
	voltage_v DOUBLE, 
	in_tolerance BOOLEAN NOT NULL, 
	currents_a BLOB NOT NULL, blown BLOB, 
	PRIMARY KEY (id), 
	FOREIGN KEY(run_id) REFERENCES runs (id)
);
INSERT INTO "scans" VALUES(1,1,1,1790001494.2188,1494219,0,1.20000000000000227372e+02,0.0,1.74003631591796875006e+02,75.99992,1,X'FDC685381E219D3866AB8E38433E8B38D3D96338590765387DA09438C2DF492F',NULL);
INSERT INTO "scans" VALUES(2,1,2,1790001614.2188,1614219,0,2.40000000000000227365e+02,0.0,1.74205703735351562504e+02,75.99988,1,X'245F89381D4B9F380C4C913853268E383FD568380B356838C4929738C2560DB0',NULL);
INSERT INTO "scans" VALUES(3,1,3,1790001734.2188,1734219,0,3.6000000000000022737e+02,0.0,1.745107879638671875e+02,75.99944,1,X'40548D3877C7A2386E0F94380B6D913894D66E3819716D38040C9A381A57F42F',NULL);
INSERT INTO "scans" VALUES(4,1,4,1790001854.2188,1854219,0,3.6000000000000022737e+02,60.0,1.59785171508789062503e+02,75.99894,0,X'BB3D28384A49403808E42F3884232C38987B0E380D7D0C3814663538B498592F',NULL);
INSERT INTO "scans" VALUES(5,1,5,1790001974.2188,1974219,0,3.6000000000000022737e+02,60.0,1.59777954101562499997e+02,76.0002,0,X'DB652838342C4038BFCB2E38DE822B38061D0E38D27E0C3836AC353877926A30',NULL);
INSERT INTO "scans" VALUES(6,1,6,1790002094.2188,2094219,0,4.2000000000000045474e+02,120.0,1.74762084960937499997e+02,75.99837,1,X'C0709338ADD4A5388C7A9738D531953843477638A9EC723815B99C38CDA688B0',NULL);
INSERT INTO "scans" VALUES(7,1,7,1790002214.2188,2214219,0,5.40000000000000454766e+02,120.0,1.7494598388671875e+02,75.99923,1,X'D314973870DBA8383DB99A381FDB9838B2977D3887407638D5CC9E38921D1530',NULL);
INSERT INTO "scans" VALUES(8,1,8,1790002334.2188,2334219,0,6.60000000000000454749e+02,120.0,1.75020401000976562498e+02,76.00041,1,X'0CFA9938AE733CB101CF9C38BE649B38D0978138D8067A38E05DA0389E3595AF',NULL);
INSERT INTO "scans" VALUES(9,1,9,1790002454.2188,2454219,0,7.80000000000000454731e+02,120.0,1.74890777587890625002e+02,75.99998,1,X'9B719C3891CA3AB0F6149D38D7489C38116A8338BB2A7C38F02CA1386361692E',NULL);
INSERT INTO "scans" VALUES(10,1,10,1790002574.2188,2574219,0,9.00000000000000454757e+02,120.0,1.74908020019531249998e+02,75.99867,1,X'6F3FA138DF69E4B0B91D9F380D739F38CFDF8538DC657F385371A238A4D01CB0',NULL);
INSERT INTO "scans" VALUES(11,1,11,1790002694.2188,2694219,0,1.02000000000000045469e+03,120.0,1.75067016601562500002e+02,75.99891,1,X'9727A538F87544B073DFA1382492A238DB30893822AE8138119AA338F7BE9AB0',NULL);
INSERT INTO "scans" VALUES(12,1,12,1790002934.2188,2934219,0,1.2600000000000004547e+03,120.0,1.74893890380859375003e+02,75.99926,1,X'B58CAB38792A5F303840A438405DA63847948C38F93D8338016BA538B66AE8AF',NULL);
INSERT INTO "scans" VALUES(13,1,13,1790003054.2188,3054219,0,1.3800000000000004547e+03,120.0,1.74987365722656249998e+02,76.00146,1,X'030BAF38FA65C0B07D19A6388232A938A4DC903860B184382BDDA638F485F230',NULL);
INSERT INTO "scans" VALUES(14,1,14,1790003404.2188,3404219,0,1.72999980011590332655e+03,120.0,1.74901336669921875005e+02,75.99995,1,X'7BA4BA38A96EEB2E0000807FBD97B038F1409838EBB98838EF12AB383E00BD2F',NULL);
INSERT INTO "scans" VALUES(15,1,15,1790003524.2188,3524219,0,1.84999980011590378125e+03,120.0,1.75038269042968749997e+02,75.99929,1,X'6166BF38EBBF07B10000807F1262B438E2669B38916F8B387B60AC38BA5E4CB0',NULL);
INSERT INTO "scans" VALUES(16,1,16,1790003644.2188,3644219,0,1.96999980011590378123e+03,120.0,1.75083908081054687505e+02,75.99956,1,X'D4FDC2381E54C9AE0000807F50D6B638089D9E382E4C8C380D80AE38D6DB9030',NULL);
INSERT INTO "scans" VALUES(17,1,17,1790003764.2188,3764219,0,1.96999980011590378123e+03,240.0,1.74933914184570312496e+02,NULL,0,X'A918C73873BF99B00000807FEE99B838E174A038E15F8D383F4CAE38BB025B30',NULL);
INSERT INTO "scans" VALUES(18,1,18,1790003884.2188,3884219,0,1.96999980011590378123e+03,360.0,1.74935104370117187498e+02,NULL,0,X'3E15CB38CD8B7C2F0000807F14ECBB388616A4385E3C8F38785DAF38F0FBD8AE',NULL);
INSERT INTO "scans" VALUES(19,1,19,1790004004.2188,4004219,0,1.96999980011590378123e+03,480.0,1.75085174560546874998e+02,NULL,0,X'3038D138112CDE300000807FCC2ABF3839EBA7386C029138577BB138194CD230',NULL);
INSERT INTO "scans" VALUES(20,1,20,1790004416.5188,4416519,0,2.08999980011590469081e+03,480.0,1.74061477661132812501e+02,75.9989,1,X'ADC4CC382821D1AF0000807FBCA3BA382789A438184D8D389AFCAC3889728530',NULL);
INSERT INTO "scans" VALUES(21,1,21,1790004536.5188,4536519,0,2.20999980011590469071e+03,480.0,1.74397293090820312494e+02,76.00138,1,X'40D7D338798D2A2F0000807F4D31C03878D7A838E6DE8F38AC2DB0389C2EB9AE',NULL);
INSERT INTO "scans" VALUES(22,1,22,1790004656.5188,4656519,0,2.32999980011590469082e+03,480.0,1.74467498779296875006e+02,76.00069,1,X'7062D83800A2B0B00000807F62D9C2382AD2AB3826D0913886ABB13882F5C2AF',NULL);
INSERT INTO "scans" VALUES(23,1,23,1790004776.5188,4776519,0,2.44999980011590469072e+03,480.0,1.74656204223632812496e+02,76.00068,1,X'95EDDD38205463300000807F84A1C63828CAAF38F4799438B9AEB43847971B31',NULL);
INSERT INTO "scans" VALUES(24,1,24,1790004896.5188,4896519,0,2.56999980011590469083e+03,480.0,1.74893997192382812501e+02,76.00181,1,X'CE08E5381C3B6CB00000807F751ECC384DCCB43880139738A25FB7381C5E4B30',NULL);
INSERT INTO "scans" VALUES(25,1,25,1790005016.5188,5016519,0,2.68999980011590469073e+03,480.0,1.74877471923828125004e+02,75.99822,1,X'2DE6E938FDB045B00000807F0EC2CD3801E4B738F97F983828A4B838AE6B0AB0',NULL);
INSERT INTO "scans" VALUES(26,1,26,1790005136.5188,5136519,0,2.80999980011590469088e+03,480.0,1.7480926513671875e+02,75.99792,1,X'98E3ED38153135300000807F88A2D038F602BA38A8A19938AEB7B838CFF11A2E',NULL);
INSERT INTO "scans" VALUES(27,1,27,1790005256.5188,5256519,0,2.92999980011590469078e+03,480.0,1.74957061767578124999e+02,75.99947,1,X'F080F3380D2A952F0000807F11F9D43869FDBE38163A9C383FF6BA380B68BCAF',NULL);
INSERT INTO "scans" VALUES(28,1,28,1790005376.5188,5376519,0,3.04999980011590469085e+03,480.0,1.75053665161132812502e+02,75.99989,1,X'C2B1F9383B5A6CAF0000807F3F93D8380152C338DE949E3896FABC3852D54B30',NULL);
INSERT INTO "scans" VALUES(29,1,29,1790005496.5188,5496519,0,3.16999980011590469074e+03,480.0,1.74925674438476562496e+02,76.00127,1,X'EE4FFD3837562F300000807F1476DB3848A8C6380CAF9F389DDEBD38F96FCB30',NULL);
INSERT INTO "scans" VALUES(30,1,30,1790005616.5188,5616519,0,3.28999980011590469086e+03,480.0,1.74901687622070312498e+02,75.99991,1,X'64E0013991A902B00000807FA754DE386098C938F05DA1380E7BBF381E97E7AE',NULL);
INSERT INTO "scans" VALUES(31,1,31,1790005736.5188,5736519,0,3.40999980011590469075e+03,480.0,175.059326171875,75.99798,1,X'91E3043986B85D300000807F8B17E238933BCE38EACEA33874EDC138C8FDE230',NULL);
INSERT INTO "scans" VALUES(32,1,32,1790005856.5188,5856519,0,3.52999980011590469065e+03,480.0,1.75049697875976562498e+02,75.9992,1,X'124F083941B1BC2F0000807F2B9BE6389A6DD2381F2DA5389090C3388C80B6AE',NULL);
INSERT INTO "scans" VALUES(33,1,33,1790005976.5188,5976519,0,3.64999980011590469076e+03,480.0,174.905029296875,76.00102,1,X'E4090A39247024300000807F8C13E93810A5D5389DBDA538DE60C3382A369F30',NULL);
INSERT INTO "scans" VALUES(34,1,34,1790006096.5188,6096519,0,3.76999980011590469066e+03,480.0,1.749658966064453125e+02,76.00164,1,X'AE040E395BB1C1300000807FD940EC382988D838419BA83833DCC438BF5AD030',NULL);
INSERT INTO "scans" VALUES(35,1,35,1790006216.5188,6216519,0,3.88999980011590469081e+03,480.0,1.75096328735351562501e+02,76.00105,1,X'2A601139FACBD5B00000807F4BACF0381839DF38FA2AAA3894C3C738C493A9B0',NULL);
INSERT INTO "scans" VALUES(36,1,36,1790006336.5188,6336519,0,4.00999980011590469088e+03,480.0,1.749983062744140625e+02,76.00071,1,X'5C3C14390C74B1300000807F0D75F338E135E1388680AB38C2ACC838B4C203B1',NULL);
INSERT INTO "scans" VALUES(37,1,37,1790006456.5188,6456519,0,4.12999980011590469078e+03,480.0,1.74900085449218750006e+02,76.00057,1,X'FCDC1639DED4972F0000807F827EF538F6FAE43812B4AD38B568C93821B6AA30',NULL);
INSERT INTO "scans" VALUES(38,1,38,1790006576.5188,6576519,0,4.24999980011590469067e+03,480.0,1.75029708862304687498e+02,76.00052,1,X'3FBB1A398703FBB00000807FEF8DFC385C82EA38C0AEAF388B8DCB3895A8C0B0',NULL);
INSERT INTO "scans" VALUES(39,1,39,1790006696.5188,6696519,0,4.36999980011590469057e+03,480.0,1.75088928222656250001e+02,76.00044,1,X'08501E39DE6E8EB00000807FA4F9FE380E75EF383BDDB138F13FCE383B82F12F',NULL);
INSERT INTO "scans" VALUES(40,1,40,1790006816.5188,6816519,0,4.4899998001159046909e+03,480.0,1.74941680908203125001e+02,76.00028,1,X'28A72039BB3493AF0000807F1D120139D2C8F1383816B3382A68CE38633652B0',NULL);
INSERT INTO "scans" VALUES(41,1,41,1790006936.5188,6936519,0,4.6099998001159046908e+03,480.0,1.74928192138671874996e+02,75.99799,1,X'59492439ED670B300000807F528002394ECAF63828C5B438920DD038708A1830',NULL);
INSERT INTO "scans" VALUES(42,1,42,1790007056.5188,7056519,0,4.72999980011590469069e+03,480.0,1.75079864501953125005e+02,76.00106,1,X'3E3E28394F55F2AF0000807FC64D0539BABCFC38AC30B8385CEFD138026F4A30',NULL);
INSERT INTO "scans" VALUES(43,1,43,1790007176.5188,7176519,0,4.84999980011590469059e+03,480.0,1.75046829223632812496e+02,75.9995,1,X'8CBA2B392904EA2F0000807F1E890739059B00394853B938D83CD338AF70F82F',NULL);
INSERT INTO "scans" VALUES(44,1,44,1790007296.5188,7296519,0,4.96999980011590469092e+03,480.0,1.74905456542968749996e+02,76.00153,1,X'B3092F396D889C300000807F3E6608392E330239BCBFB9383521D438E79D41AF',NULL);
INSERT INTO "scans" VALUES(45,1,45,1790007416.5188,7416519,0,5.08999980011590469081e+03,480.0,1.74982101440429687506e+02,76.00091,1,X'C19E3339A49B39300000807FDBDD0A398A4F0539E570BC381714D738A57F28AF',NULL);
INSERT INTO "scans" VALUES(46,1,46,1790007536.5188,7536519,0,5.20999980011590469071e+03,480.0,1.75099945068359375e+02,75.99952,1,X'C4263739C2CA61AF0000807F7B8B0D39C1BA07390396BE38B6A5D8381127542F',NULL);
INSERT INTO "scans" VALUES(47,1,47,1790007656.5188,7656519,0,5.32999980011590469061e+03,480.0,1.74987045288085937494e+02,76.00076,1,X'45B63A39296B86AF0000807F986B0F3912040A39387CC138DC98D93834CEC0AE',NULL);
INSERT INTO "scans" VALUES(48,1,48,1790007776.5188,7776519,0,5.44999980011590469093e+03,480.0,1.74903991699218749997e+02,75.99792,1,X'638D3E3922EE22AF0000807F2E65113940270C39BB09C2387199DA38818C6EAF',NULL);
INSERT INTO "scans" VALUES(49,1,49,1790007896.5188,7896519,0,5.56999980011590469083e+03,480.0,175.04248046875,75.99984,1,X'CCBE4339AEBC18B00000807FAA61143918580F399BBFC53884B2DD38A1050030',NULL);
INSERT INTO "scans" VALUES(50,1,50,1790008016.5188,8016519,0,5.68999980011590469073e+03,480.0,1.75082901000976562497e+02,75.99872,1,X'344E483948D63A300000807FF13D1639894D1239CC6EC738105ADF385CC2EEAF',NULL);
INSERT INTO "scans" VALUES(51,1,51,1790008136.5188,8136519,0,5.80999980011590469062e+03,480.0,1.74931976318359375002e+02,76.00093,1,X'15694B39604504B00000807F55E41739B3101439AC57C938ACAFDF3899DE3FB0',NULL);
INSERT INTO "scans" VALUES(52,1,52,1790008256.5188,8256519,0,5.92999980011590650981e+03,480.0,1.749380340576171875e+02,75.99969,1,X'57054F393162AEAF0000807FA8FA19396023173990C6CA38F89EE1380309CF30',NULL);
INSERT INTO "scans" VALUES(53,1,53,1790008376.5188,8376519,0,6.04999980011590650971e+03,480.0,1.75087081909179687498e+02,76.00173,1,X'B0EE55395394C12F0000807FA2581D39C6B91A39F71BCE38071EE438D4862D2F',NULL);
INSERT INTO "scans" VALUES(54,2,1,1.79001149708760023114e+09,11497088,0,3.00000000000001818987e+02,0.0,1.24507904052734375e+02,47.99915,1,X'B0228336C0B696361BE58D367C50A236320A5A36A58D9336',NULL);
INSERT INTO "scans" VALUES(55,2,2,1.79001179708760023122e+09,11797088,0,6.00000000000001818987e+02,0.0,1.24781936645507812505e+02,48.00003,1,X'8C8584362712983667A68F362A56A436456F5C3611A29436',NULL);
INSERT INTO "scans" VALUES(56,2,3,1.79001209708760023117e+09,12097088,0,9.00000000000001819031e+02,0.0,1.24829750061035156245e+02,47.99797,1,X'DC4585368490983633528F368459A436E5AB5C364C119636',NULL);
CREATE INDEX ix_events_run_id ON events (run_id);
CREATE UNIQUE INDEX ix_scans_run_number ON scans (run_id, number);
COMMIT;
