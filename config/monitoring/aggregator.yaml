# Groups the reports of every safety filter for rqt's Robot Monitor:
#   ros2 run diagnostic_aggregator aggregator_node --ros-args --params-file aggregator.yaml
analyzers:
  ros__parameters:
    safety_filter:
      type: diagnostic_aggregator/GenericAnalyzer
      path: Safety filter
      contains: [": backup_cbf"]
      timeout: 3.0  # s of silence, after which a filter is shown as stale
