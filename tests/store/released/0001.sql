PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO alembic_version VALUES('0001');
CREATE TABLE tests (
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	mode TEXT NOT NULL, 
	created TEXT NOT NULL, 
	version TEXT NOT NULL, 
	seed INTEGER, 
	test_file TEXT, 
	PRIMARY KEY (id), 
	UNIQUE (name)
);
INSERT INTO tests VALUES(1,'oven','live','2026-12-20T03:27:24.137+00:00','0.1.0',NULL,replace('name = "oven"\nunits = 6\ntime_unit = "min"\nduration = 60\n\n[stress]\nunit = "degC"\nrelation = "arrhenius"\nuse = 40\nlevels = [\n    85,\n    105,\n    125,\n]\n\n[policy]\nkind = "schedule"\nsteps = [\n    { stress = 85, duration = 40, withdraw = 1 },\n    { stress = 125, duration = 20 },\n]\n\n[simulation]\ntruth = [\n    { stress = 85, life = 100 },\n    { stress = 125, life = 15 },\n]\n\n[chamber]\ndriver = "mqtt"\nurl = "mqtt://127.0.0.1:1"\nid = "oven"\n','\n',char(10)));
INSERT INTO tests VALUES(2,'fish','imported','2026-12-20T03:27:30.523+00:00','0.1.0',NULL,NULL);
CREATE TABLE events (
	test_id INTEGER NOT NULL, 
	seq INTEGER NOT NULL, 
	time FLOAT NOT NULL, 
	recorded TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	data TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	PRIMARY KEY (test_id, seq), 
	FOREIGN KEY(test_id) REFERENCES tests (id)
)
 WITHOUT ROWID

;
INSERT INTO events VALUES(1,1,0.0,'2026-12-20T03:27:24.137+00:00','started','{"epoch": 1800000000.0, "resolution": 2.125, "chamber": "./oven"}','37627918e7dd2091b8f4d23c6257cee62d717049bb3bb76772d4efb646c90bd3');
INSERT INTO events VALUES(1,2,0.0,'2026-12-20T03:27:24.137+00:00','anchor','{"why": "process", "elapsed": 0.0, "wall": 1800000000.0, "uptime": 0.0, "boot": "virtual", "version": "0.1.0"}','bbf5008cdf4fae5dbb73dfcf91f80805bf528d3c6ac84ebc46b85478652e8db1');
INSERT INTO events VALUES(1,3,0.0,'2026-12-20T03:27:24.137+00:00','link','{"role": "chamber", "up": true, "text": "a flaky rig"}','64f2dd155dbdc67590f0bdde75a2785298f4330ef7703057cd7c03f354269712');
INSERT INTO events VALUES(1,4,0.0,'2026-12-20T03:27:24.137+00:00','segment','{"start": 0.0, "end": 0.0, "assumed": false, "readings": 1, "last_reading": 0.0, "low": 25.0, "high": 25.0, "seal": "a70fd38061e4cf2f7c529ffe1002780c90cc15a0a3a40c7d7daa54d46e2c0edd"}','92cf1b9ca25e831483fa8411bbcae10510c179d702842c2c40bc0435c71da352');
INSERT INTO events VALUES(1,5,0.0,'2026-12-20T03:27:24.137+00:00','review','{"step": 0, "running": 6, "end": 60.0}','19ef7b6b0fe444568cd2eb166ba84ad17401f348e2f13a8fa5a4443b00ef7a37');
INSERT INTO events VALUES(1,6,0.0,'2026-12-20T03:27:24.137+00:00','fit','{"as_of": 5, "fit": {"status": "no_estimate", "reason": "No unit has been under stress yet.", "units": 6, "failures": 0, "estimator": "mle", "life": "exponential", "relations": ["arrhenius"], "stress_units": ["degC"], "exposure": "cumulative", "coefficients": null, "standard_errors": null, "shape": null, "sigma": null, "log_likelihood": null, "aic": null, "interval": {"method": "lr", "confidence": 0.95, "side": "both"}, "slopes": null, "shape_interval": null, "activation_energy": null, "use": null, "unphysical": null, "warnings": []}}','5d1b8b7e4fbd10f40265fc436e7f0f591cd0550ca269b5633e7ad854078f3046');
INSERT INTO events VALUES(1,7,0.0,'2026-12-20T03:27:24.137+00:00','decision','{"step": 1, "as_of": 5, "action": "step", "reason": "Start at 85 \u00b0C for 40 min, then withdraw 1 unit, as planned.", "rule": "planned", "stress": 85.0, "duration": 40.0, "withdraw": 1, "candidates": [], "forecast": {}, "warnings": []}','2cf76a7308fe0c5684fbd6215cc830cf7c5e15d64fb8be807c184b71af205e82');
INSERT INTO events VALUES(1,8,0.0,'2026-12-20T03:27:24.137+00:00','step','{"step": 1, "stress": 85.0, "duration": 40.0, "withdraw": 1, "reason": "Start at 85 \u00b0C for 40 min, then withdraw 1 unit, as planned."}','757c99c0d34bd3db99e022a2fed32d408944ae202fe2c65a8316fa3f29a51e51');
INSERT INTO events VALUES(1,9,0.0,'2026-12-20T03:27:24.137+00:00','segment','{"start": 0.0, "end": 0.0, "assumed": false, "readings": 1, "last_reading": 0.0, "low": 25.0, "high": 25.0, "seal": "7a77eebe90c0787d4e0bf76cf6acfd628002c77c6df2d3fa09410b66d35fc13c"}','5fe2da88bdf9f6a87d7de7cac57a744ed37b6351d5284d6e7b260427173098e9');
INSERT INTO events VALUES(1,10,0.0,'2026-12-20T03:27:24.137+00:00','command','{"seq": 1, "stress": 85.0, "output": true}','0526affaf4b352c27e70b6a0d6ab62160bb45b62b0a2bb06b283f562db777594');
INSERT INTO events VALUES(1,11,10.0,'2026-12-20T03:27:24.176+00:00','failed','{"unit": "2", "at": 10.0, "since": 5.0, "cause": "crack", "by": "operator", "why": "seen at the window"}','7ba5e344682aa734699b983c50483e7f59881ca5b7782de3add82cdec0ecbfcd');
INSERT INTO events VALUES(1,12,10.0,'2026-12-20T03:27:24.176+00:00','segment','{"start": 0.0, "end": 10.0, "stress": 85.0, "assumed": false, "readings": 5, "last_reading": 8.0, "low": 85.0, "high": 85.0, "seal": "36564d326cd1309062a520f41b7e48b86e9631740cb280b485ec6169d99cbc14"}','6579986a09734c61d3ea9676e8e511a12206d28f021c4ab17e64dfe06ae5961b');
INSERT INTO events VALUES(1,13,10.0,'2026-12-20T03:27:24.190+00:00','retracted','{"unit": "2", "by": "operator", "why": "loose probe"}','84a069e42d57f3db9a303ee460b93cc10f49963a7372e51c5566a9a7c6b81b27');
INSERT INTO events VALUES(1,14,10.0,'2026-12-20T03:27:24.190+00:00','fit','{"as_of": 12, "fit": {"status": "no_estimate", "reason": "Only one level of stress was tested, 85 \u00b0C, so its effect on life is unknown. That takes a second level.", "units": 6, "failures": 1, "estimator": "mle", "life": "exponential", "relations": ["arrhenius"], "stress_units": ["degC"], "exposure": "cumulative", "coefficients": null, "standard_errors": null, "shape": null, "sigma": null, "log_likelihood": null, "aic": null, "interval": {"method": "lr", "confidence": 0.95, "side": "both"}, "slopes": null, "shape_interval": null, "activation_energy": null, "use": null, "unphysical": null, "warnings": []}}','fcf937b2d84b2d9d9b2247e7d847d0a1ef8066f7d89b77486c4843e183cb06ad');
INSERT INTO events VALUES(1,15,10.0,'2026-12-20T03:27:24.195+00:00','note','{"by": "operator", "why": "probe reseated"}','f52740fc0b992b54c9ca71cce1a05d0db1f0c58f4e6bcd2fabd406c19b05b27e');
INSERT INTO events VALUES(1,16,10.0,'2026-12-20T03:27:24.195+00:00','fit','{"as_of": 14, "fit": {"status": "no_estimate", "reason": "No unit has failed, so the data set no upper limit on life.", "units": 6, "failures": 0, "estimator": "mle", "life": "exponential", "relations": ["arrhenius"], "stress_units": ["degC"], "exposure": "cumulative", "coefficients": null, "standard_errors": null, "shape": null, "sigma": null, "log_likelihood": null, "aic": null, "interval": {"method": "lr", "confidence": 0.95, "side": "both"}, "slopes": null, "shape_interval": null, "activation_energy": null, "use": null, "unphysical": null, "warnings": []}}','4972f1150d588dff876ffd031d0b23ade2e9f0b0eb608329fc89a945f4c3a89a');
INSERT INTO events VALUES(1,17,15.0,'2026-12-20T03:27:24.209+00:00','paused','{"cause": "interrupted", "reason": "The process was stopped."}','911e832712b868028c0aa7444af415033226ca0552dbbbf8e8d18eac9291b13a');
INSERT INTO events VALUES(1,18,15.0,'2026-12-20T03:27:24.209+00:00','segment','{"start": 10.0, "end": 15.0, "stress": 85.0, "assumed": false, "readings": 3, "last_reading": 14.0, "low": 85.0, "high": 85.0, "seal": "f493b0cc5486fef45fec2b0c54a87a45c1c298e877438d8280af548c645d3c86"}','66be441a1555742d457fb5c9a093b2483aee7cde40e1c3475b83ae599c9f06d3');
INSERT INTO events VALUES(1,19,15.0,'2026-12-20T03:27:24.209+00:00','command','{"seq": 2, "stress": 85.0, "output": false}','c83a825da990ce65e97e76e5dff1342a0a9f677ade4f36beac9e7f590ded1302');
INSERT INTO events VALUES(1,20,15.0,'2026-12-20T03:27:24.212+00:00','safe','{"outcome": "confirmed"}','b4ed4876d50a31c9e64216f01148183a8af2c9d8e1037d501a40cdb67f3ea8cc');
INSERT INTO events VALUES(1,21,20.0,'2026-12-20T03:27:24.347+00:00','anchor','{"why": "process", "elapsed": 1200.0, "wall": 1800001200.0, "uptime": 1200.0, "boot": "virtual", "version": "0.1.0"}','3158bc07ecef4b67c6a4933927ebdd3b487d12434a3e680272a2f86591c14b86');
INSERT INTO events VALUES(1,22,20.0,'2026-12-20T03:27:24.353+00:00','segment','{"start": 15.0, "end": 15.0, "assumed": false, "readings": 1, "last_reading": 15.0, "low": 25.0, "high": 25.0, "seal": "4955b33b58ef88789141d2e6cef5d1674dc24f1ab8fe4e359bfcd8a5f2c27652"}','08245ed8fcc075d24014ec86efc059889625bb8fc57487a26daadff558b1c1d6');
INSERT INTO events VALUES(1,23,20.0,'2026-12-20T03:27:24.353+00:00','segment','{"start": 15.0, "end": 20.0, "assumed": true, "readings": 0}','1170689c089308ba22d8879c5bf2e147c23de1b739786b61e229dfd6e893c085');
INSERT INTO events VALUES(1,24,20.0,'2026-12-20T03:27:24.353+00:00','gap','{"start": 15.0, "end": 20.0, "source": "chamber", "unheard_since": 15.0}','fdbde310c96c7c2dae1a108e31e390904dd18359b4270acf6ed0dfc8701d6c17');
INSERT INTO events VALUES(1,25,20.0,'2026-12-20T03:27:24.356+00:00','link','{"role": "chamber", "up": true, "text": "a flaky rig"}','79ba271dab9b9302185c377f9885ef25f4f131ec3f630cc8306b6a70d0321c12');
INSERT INTO events VALUES(1,26,20.0,'2026-12-20T03:27:24.356+00:00','command','{"seq": 13, "stress": 85.0, "output": false}','8a8134580949ab5ab1a5b9c2ed0f9f2d6eb33b75a13ed5c624110f5847d9d45d');
INSERT INTO events VALUES(1,27,20.0,'2026-12-20T03:27:24.360+00:00','safe','{"outcome": "confirmed"}','79cc0bcca0951a342fa5d3aba6ec73304f34d4cbea515cd46da1573742842b03');
INSERT INTO events VALUES(1,28,20.16666666666666785,'2026-12-20T03:27:24.362+00:00','resumed','{}','ee48efe8a3f281a2301d99a46a242eb1b84673de05d23a20ef94b1382ff02623');
INSERT INTO events VALUES(1,29,20.16666666666666785,'2026-12-20T03:27:24.362+00:00','segment','{"start": 20.0, "end": 20.166666666666668, "stress": 25.0, "assumed": false, "readings": 2, "last_reading": 20.0, "low": 25.0, "high": 25.0, "seal": "c9e829de02ab29666ade00485d222b8b7c5d7a55560a8c9da0df8acad6f0546e"}','42c9bb00967e955a5fefb3fdc871ef3fd682eca07cf4651b4eafc08b2d2121b1');
INSERT INTO events VALUES(1,30,20.16666666666666785,'2026-12-20T03:27:24.362+00:00','command','{"seq": 14, "stress": 85.0, "output": true}','b83c2d22f4eac2b678009f7b91fcb0e2f9a5002c4f723c3b5969130ef79655b8');
INSERT INTO events VALUES(1,31,22.0,'2026-12-20T03:27:24.365+00:00','failed','{"unit": "3", "at": 20.618237245082856, "sudden": true, "id": "e0", "test": "oven", "rig_seq": 0, "stamp": 1800001237.0942347}','cf1f75e85831746b9b8e5231108cf6eb6b5d11bfb4bf78536f756e2d33d1a76e');
INSERT INTO events VALUES(1,32,42.423247726255098656,'2026-12-20T03:27:24.379+00:00','failed','{"unit": "5", "at": 42.4232477262551, "sudden": true, "id": "e1", "test": "oven", "rig_seq": 1, "stamp": 1800002545.3948636}','48f5608edb42a1816e766e99e8cae3a9c5353230c6b96e345ff9c3de7c467082');
INSERT INTO events VALUES(1,33,45.166666666666671404,'2026-12-20T03:27:24.383+00:00','withdrawn','{"unit": "4", "at": 45.16666666666667, "planned": true}','7e8f678a444514347e60f34f2455a67c8dcaf10dfc83a581339c2ff8c31ca74f');
INSERT INTO events VALUES(1,34,45.166666666666671404,'2026-12-20T03:27:24.383+00:00','segment','{"start": 20.166666666666668, "end": 45.16666666666667, "stress": 85.0, "assumed": false, "readings": 13, "last_reading": 44.0, "low": 85.0, "high": 85.0, "seal": "23551b1bfd8ab2c49b264866e7a892efcf2ddfa02af97265af3ea4bf72d38e71"}','c65be4faf8f43f1571bc942fa7bd05047f84dbd2e7e78d86462e5d20f37e0ae1');
INSERT INTO events VALUES(1,35,45.166666666666671404,'2026-12-20T03:27:24.383+00:00','review','{"step": 1, "running": 3, "end": 65.16666666666667}','7408679dd83e5f356d7a09a259304bdba258c54644c0316cb42a7f8c04d325fe');
INSERT INTO events VALUES(1,36,45.166666666666671404,'2026-12-20T03:27:24.392+00:00','fit','{"as_of": 35, "fit": {"status": "no_estimate", "reason": "Only one level of stress was tested, 85 \u00b0C, so its effect on life is unknown. That takes a second level.", "units": 6, "failures": 2, "estimator": "mle", "life": "exponential", "relations": ["arrhenius"], "stress_units": ["degC"], "exposure": "cumulative", "coefficients": null, "standard_errors": null, "shape": null, "sigma": null, "log_likelihood": null, "aic": null, "interval": {"method": "lr", "confidence": 0.95, "side": "both"}, "slopes": null, "shape_interval": null, "activation_energy": null, "use": null, "unphysical": null, "warnings": []}}','aef77a2c64fb3d395729685dcfe5363734693ecf7f2b9021e04b83856e89787d');
INSERT INTO events VALUES(1,37,45.166666666666671404,'2026-12-20T03:27:24.392+00:00','decision','{"step": 2, "as_of": 35, "action": "step", "reason": "Go up to 125 \u00b0C for 20 min, as planned.", "rule": "planned", "stress": 125.0, "duration": 20.0, "withdraw": 0, "candidates": [], "forecast": {}, "warnings": []}','953f2cef32bc725fd50f164cd6c4e26ccbb69319554c8044519801caf5f771fc');
INSERT INTO events VALUES(1,38,45.166666666666671404,'2026-12-20T03:27:24.392+00:00','step','{"step": 2, "stress": 125.0, "duration": 20.0, "withdraw": 0, "reason": "Go up to 125 \u00b0C for 20 min, as planned."}','c8dacfdfa137fb56525ed256f7bdeb262cace926f778e28489f8861d321795eb');
INSERT INTO events VALUES(1,39,45.166666666666671404,'2026-12-20T03:27:24.392+00:00','command','{"seq": 15, "stress": 125.0, "output": true}','e733b99d88ce8a0e98f63c0060aba3254b0d6156142ee93771fa734b2621a51b');
INSERT INTO events VALUES(1,40,47.406515628444211075,'2026-12-20T03:27:24.396+00:00','failed','{"unit": "6", "at": 47.40651562844421, "sudden": true, "id": "e2", "test": "oven", "rig_seq": 2, "stamp": 1800002844.3909378}','46c12e122437cf1eecd2e4a7f0877ba47c774a917dfc9e3bc6290b76ad1af727');
INSERT INTO events VALUES(1,41,49.905447749383043285,'2026-12-20T03:27:24.400+00:00','failed','{"unit": "1", "at": 49.905447749296826, "sudden": true, "id": "e3", "test": "oven", "rig_seq": 3, "stamp": 1800002994.326865}','edfcc09b6214e4a59b88c942e387324fdb9fb77bfc1684c786756fcd3302ad89');
INSERT INTO events VALUES(1,42,65.166666666666671404,'2026-12-20T03:27:24.408+00:00','segment','{"start": 45.16666666666667, "end": 65.16666666666667, "stress": 125.0, "assumed": false, "readings": 11, "last_reading": 64.0, "low": 125.0, "high": 125.0, "seal": "d2404a74652003f93757f2640c3bd1847b87ee9698c0f4f0b737f4849ef73d37"}','3e61c41ba7d28514bac6b22ba9777a4a533c9f6449f0bc8617195b8e29265bcb');
INSERT INTO events VALUES(1,43,65.166666666666671404,'2026-12-20T03:27:24.408+00:00','ended','{"state": "finished", "reason": "The planned duration is over.", "at": 65.16666666666667}','1b92c39b87a9d56ad3aef0243126c131cf88983c294b3699c90cc25584fe8617');
INSERT INTO events VALUES(1,44,65.166666666666671404,'2026-12-20T03:27:24.408+00:00','command','{"seq": 16, "stress": 85.0, "output": false}','640a410df53c4ea0e8c7ffb960e4fcc7247a9a5148263ad8a4aa7eb88b6b8db4');
INSERT INTO events VALUES(1,45,65.166666666666671404,'2026-12-20T03:27:24.435+00:00','fit','{"as_of": 44, "fit": {"status": "ok", "reason": null, "units": 6, "failures": 4, "estimator": "mle", "life": "exponential", "relations": ["arrhenius"], "stress_units": ["degC"], "exposure": "cumulative", "coefficients": [-15.890000914715738, 0.6344502687965066], "standard_errors": [9.462702569238497, 0.3070637394018199], "shape": null, "sigma": null, "log_likelihood": -18.53749373368095, "aic": 41.0749874673619, "interval": {"method": "lr", "confidence": 0.95, "side": "both"}, "slopes": [{"estimate": 0.6344502687965066, "lower": -0.01336829498860111, "upper": 1.2856117056680034}], "shape_interval": null, "activation_energy": {"estimate": 0.6344502687965066, "lower": -0.01336829498860111, "upper": 1.2856117056680034}, "use": {"stress": 40.0, "mean": {"estimate": 2040.7301217026265, "lower": 49.947160718889336, "upper": 215842.5974731354}, "b10": {"estimate": 215.01237794104733, "lower": 5.262458608986505, "upper": 22741.2873706942}, "acceleration_factor": {"stress": 125.0, "estimate": 151.30768305734173, "lower": 0.8996402119197611, "upper": 26129.95335838859}}, "unphysical": false, "warnings": ["The effect of stress is weakly identified: its interval includes no effect.", "The fit rests on 4 failures for 2 parameters, so it is weakly identified and its intervals are rough.", "Life at use is weakly identified: the interval of its mean spans a factor of 4,300."]}}','b2c8acf12ff4aa639adfd1df3395d178d754c1e01ef2c887ec06828362d63ba1');
INSERT INTO events VALUES(1,46,65.166666666666671404,'2026-12-20T03:27:24.438+00:00','safe','{"outcome": "confirmed"}','67c1c4da1759d500f2ccd32b0ece62222ffc71c91421eb8a7dc8a1438b872506');
INSERT INTO events VALUES(2,1,0.0,'2026-12-20T03:27:30.523+00:00','imported','{"history": {"profile": {"start": [0.0, 90.0, 110.0, 130.0], "end": [90.0, 110.0, 130.0, 150.0], "stress": [15.0, 20.0, 25.0, 30.0], "stress_end": [15.0, 20.0, 25.0, 30.0], "stress2": null, "group": [0, 0, 0, 0], "assumed": [false, false, false, false]}, "names": ["1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13", "14"], "entry": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], "time": [83.5, 91.0, 91.0, 97.0, 107.0, 109.5, 114.0, 115.41, 128.61, 133.53, 138.58, 140.0, 150.0, 150.0], "failed": [true, true, true, true, true, true, true, true, true, true, true, true, false, false], "time_from": [null, null, null, null, null, null, null, null, null, null, null, null, null, null], "count": [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1], "cause": [null, null, null, null, null, null, null, null, null, null, null, null, null, null], "group": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0], "resolution": 0.0, "setpoints": []}, "model": {"life": "exponential", "relations": [{"name": "linear", "unit": null, "curved": false}], "fixed_shape": null, "exposure": "cumulative", "shape_trend": null}, "use": 10.0, "time_unit": null, "by": "operator", "source": "fish/units.csv, fish/profile.csv", "notes": []}','2ef0a6245aeb48aea9396a173d0abda5d098442726cce449aef1c44c5fad8031');
CREATE TABLE readings (
	test_id INTEGER NOT NULL, 
	seq INTEGER NOT NULL, 
	time FLOAT NOT NULL, 
	stress FLOAT NOT NULL, 
	stress2 FLOAT, 
	output BOOLEAN, 
	PRIMARY KEY (test_id, seq), 
	FOREIGN KEY(test_id) REFERENCES tests (id)
)
 WITHOUT ROWID

;
INSERT INTO readings VALUES(1,1,0.0,25.0,NULL,0);
INSERT INTO readings VALUES(1,2,0.0,25.0,NULL,0);
INSERT INTO readings VALUES(1,3,0.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,4,2.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,5,4.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,6,6.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,7,8.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,8,10.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,9,12.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,10,14.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,11,15.0,25.0,NULL,0);
INSERT INTO readings VALUES(1,12,20.0,25.0,NULL,0);
INSERT INTO readings VALUES(1,13,20.0,25.0,NULL,0);
INSERT INTO readings VALUES(1,14,20.16666666666666785,85.0,NULL,1);
INSERT INTO readings VALUES(1,15,22.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,16,24.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,17,26.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,18,28.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,19,30.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,20,32.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,21,34.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,22,36.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,23,38.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,24,40.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,25,42.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,26,44.0,85.0,NULL,1);
INSERT INTO readings VALUES(1,27,45.166666666666671404,125.0,NULL,1);
INSERT INTO readings VALUES(1,28,46.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,29,48.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,30,50.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,31,52.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,32,54.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,33,56.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,34,58.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,35,60.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,36,62.0,125.0,NULL,1);
INSERT INTO readings VALUES(1,37,64.0,125.0,NULL,1);
CREATE TABLE heads (
	test_id INTEGER NOT NULL, 
	seq INTEGER NOT NULL, 
	digest TEXT NOT NULL, 
	PRIMARY KEY (test_id), 
	FOREIGN KEY(test_id) REFERENCES tests (id)
);
INSERT INTO heads VALUES(1,46,'67c1c4da1759d500f2ccd32b0ece62222ffc71c91421eb8a7dc8a1438b872506');
INSERT INTO heads VALUES(2,1,'2ef0a6245aeb48aea9396a173d0abda5d098442726cce449aef1c44c5fad8031');
CREATE VIEW commands AS SELECT name AS test, events.seq AS event, time, json_extract(data, '$.seq') AS "seq", json_extract(data, '$.stress') AS "stress", json_extract(data, '$.output') AS "output" FROM events JOIN tests ON tests.id = test_id WHERE kind = 'command';
CREATE VIEW decisions AS SELECT name AS test, events.seq AS event, time, json_extract(data, '$.step') AS "step", json_extract(data, '$.as_of') AS "as_of", json_extract(data, '$.action') AS "action", json_extract(data, '$.stress') AS "stress", json_extract(data, '$.duration') AS "duration", json_extract(data, '$.rule') AS "rule", json_extract(data, '$.reason') AS "reason" FROM events JOIN tests ON tests.id = test_id WHERE kind = 'decision';
CREATE VIEW failures AS SELECT name AS test, events.seq AS event, time, json_extract(data, '$.unit') AS "unit", json_extract(data, '$.at') AS "at", json_extract(data, '$.since') AS "since", json_extract(data, '$.cause') AS "cause" FROM events JOIN tests ON tests.id = test_id WHERE kind = 'failed';
CREATE VIEW segments AS SELECT name AS test, events.seq AS event, time, json_extract(data, '$.start') AS "start", json_extract(data, '$.end') AS "end", json_extract(data, '$.stress') AS "stress", json_extract(data, '$.assumed') AS "assumed", json_extract(data, '$.readings') AS "readings", json_extract(data, '$.low') AS "low", json_extract(data, '$.high') AS "high" FROM events JOIN tests ON tests.id = test_id WHERE kind = 'segment';
CREATE VIEW fits AS SELECT name AS test, events.seq AS event, time, json_extract(data, '$.as_of') AS "as_of", json_extract(data, '$.fit.status') AS "status", json_extract(data, '$.fit.failures') AS "failures", json_extract(data, '$.fit.use.mean.estimate') AS "estimate", json_extract(data, '$.fit.use.mean.lower') AS "lower", json_extract(data, '$.fit.use.mean.upper') AS "upper", json_extract(data, '$.fit') AS "fit" FROM events JOIN tests ON tests.id = test_id WHERE kind = 'fit';
CREATE VIEW candidates AS SELECT name AS test, events.seq AS event, json_extract(data, '$.step') AS step, json_extract(value, '$.stress') AS stress, json_extract(value, '$.duration') AS duration, json_extract(value, '$.criterion') AS criterion FROM events JOIN tests ON tests.id = test_id, json_each(data, '$.candidates') WHERE kind = 'decision';
COMMIT;
