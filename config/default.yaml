# Every parameter at its default. Copy this file, keep the lines that you change, and pass it as
# params_file:= or --params-file. The /**/ makes it apply under any namespace.
# Written by clp_snn_ros.launching.reference. The nodes do not read it unless it is passed.

/**/feature_extractor:
  ros__parameters:
    # Configure and activate without a lifecycle manager.
    autostart: true
    # frame: one object fills the picture. scene: find each object in it. The same for all nodes.
    # One of frame, scene.
    mode: "frame"
    # Scene mode: frames from one search to the next while the picture changes.
    search_every: 3
    # Scene mode: also look for objects that nobody has taught.
    find_unknown: true
    # Scene mode: keep a map of objects in this frame, whose z is up. Empty: none.
    map_frame: ""
    # A backbone's name, or a local file or folder.
    backbone: "dinov2_small"
    # Local weights for the named backbone. Empty: download them.
    weights: ""
    # Arithmetic of the backbone. One of auto, int8, float32.
    precision: "auto"
    # Threads for the backbone. 0: choose.
    threads: 0
    # Part of the frame to look at: left, top, width, height, as shares.
    region: [0.0, 0.0, 1.0, 1.0]
    # Seconds without a frame before a warning. 0: never.
    camera_timeout: 5.0
    # Most frames a second on the view topic.
    view_rate: 10.0
    # Scene mode: search every frame before it is answered, as in replay.
    lockstep: false
    # Topic with the camera's pose in the map, as PoseStamped, PoseWithCovarianceStamped or
    # Odometry. Empty: ask tf2.
    pose_topic: ""
    # Whether the image is raw or rectified, for positions. auto: judge by its topic. One of auto,
    # raw, rectified.
    rectification: "auto"
    # Metres for each unit of depth. 0: 0.001 for integers, and 1 for floats.
    depth_unit: 0.0
    # Refuse depth and camera_info whose frame_id is not that of the image.
    check_alignment: true
    # Width and height of the picture that a detector's boxes refer to. 0: the image's.
    detector_size: [0.0, 0.0]
    # How the detector fitted the image into detector_size. One of stretch, crop, pad, pad_corner.
    detector_fit: "stretch"

/**/learner:
  ros__parameters:
    # Configure and activate without a lifecycle manager.
    autostart: true
    # frame: one object fills the picture. scene: find each object in it. The same for all nodes.
    # One of frame, scene.
    mode: "frame"
    # What runs the prototype network. One of sim, sim_int8, spiking, lava, loihi2.
    backend: "sim"
    # How prototypes learn from a reward. One of adaptive, paper, imprint.
    rule: "adaptive"
    # What gives the name and the score. One of learned, winner, whitened.
    readout: "learned"
    # Cosine similarity below which a sample is novel. 0: the backbone's own.
    threshold: 0.0
    # Confidence below which the learned readout answers unknown.
    min_confidence: 0.5
    # Most prototypes held at once.
    capacity: 2000
    # Let frames without a label move named prototypes.
    adapt_named: false
    # Wiring of lateral inhibition on the integer backends. One of all_to_all, hub.
    inhibition: "all_to_all"
    # Seed of tie-breaks and stochastic rounding.
    seed: 0
    # Most open questions. The one seen least recently gives way.
    max_questions: 20
    # A sighting this near an open question joins it, in units of 1 - threshold. Lower it to keep
    # look-alikes apart, at the cost of more questions.
    join_distance: 0.6
    # Keep pictures of lessons and questions in the file.
    keep_pictures: true
    # Most lessons. Past it, old ones of one object are joined.
    max_lessons: 10000
    # Most feature vectors kept for repairs. Past it, the largest lessons are thinned.
    max_views: 40000
    # Most that lessons' whole frames may take. Past it, the oldest keep only a thumbnail.
    max_picture_megabytes: 200.0
    # The name that its lessons bear on other robots. Empty: the host's and the namespace.
    robot_name: ""
    # Namespaces of the learners to share lessons with, as a list or separated by commas. Each may
    # teach, rename and erase here.
    peers: ""
    # Scene mode: keep a map of objects in this frame, whose z is up. Empty: none.
    map_frame: ""
    # The memory file. Empty: one for each namespace under ROS_HOME. ':memory:': none.
    memory: ""
    # Learn and ask. If false, only recognise.
    learning: true
    # Frames that a label is smoothed over, or in scene mode the crops that a track's name rests on.
    # 1: each frame or search stands by itself.
    smoothing: 5
    # Recent frames that a late label can still be applied to.
    window: 3000
    # Scene mode: report every box of a search, however unsure, to score a ranking.
    all_candidates: false

/**/supervisor:
  ros__parameters:
    # Configure and activate without a lifecycle manager.
    autostart: true
    # frame: one object fills the picture. scene: find each object in it. The same for all nodes.
    # One of frame, scene.
    mode: "frame"
    # Reward a frame only when its label has come, as in replay.
    wait_for_labels: false
    # Seconds of timed teaching, if the goal gives none.
    teach_duration: 3.0

/**/novelty_reporter:
  ros__parameters:
    # Configure and activate without a lifecycle manager.
    autostart: true
    # frame: one object fills the picture. scene: find each object in it. The same for all nodes.
    # One of frame, scene.
    mode: "frame"
    # Seconds that a view must hold before it raises a question.
    steady_time: 0.5
    # Frames that a view must hold for as well.
    steady_frames: 4
    # Sharpness below which a frame counts as blurred.
    min_sharpness: 0.5
    # Share of the frame that the scene may move by while it holds.
    max_drift: 0.08
    # Scene mode: least seconds between two new questions.
    question_interval: 3.0

/**/console:
  ros__parameters:
    # Configure and activate without a lifecycle manager.
    autostart: true
    # Address to listen on. Any but loopback needs a token.
    host: "127.0.0.1"
    # Port to listen on. 0: a free one, 8710 in the default namespace.
    port: 0
    # File with the token that operators must give. Empty: one is made if it is needed.
    token_file: ""
    # Other host names that operators use, separated by commas. Any needs a token.
    aliases: ""
    # OccupancyGrid to draw under the plan of places. Empty: none.
    map_topic: "/map"

/**/player:
  ros__parameters:
    # frame: one object fills the picture. scene: find each object in it. The same for all nodes.
    # One of frame, scene.
    mode: "frame"
    # Scene mode: keep a map of objects in this frame, whose z is up. Empty: none.
    map_frame: ""
    # The bag to play.
    bag: ""
    # Folder for the report.
    out: ""
    # The bag's image topic. Empty: the one obvious choice.
    topic: ""
    # CSV file of time spans and names.
    labels: ""
    # For a map: the bag's depth. Empty: that in the image's frame.
    depth_topic: ""
    # For a map: the bag's camera info. Empty: likewise.
    camera_info_topic: ""
    # For a map: the camera's poses. Empty: the bag's transforms.
    pose_topic: ""
    # Speed as a multiple of the bag's own. 0: as fast as it goes.
    rate: 0.0
