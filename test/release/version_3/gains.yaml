# Gains by 'interval-estimator design' from motor.csv. The band is evidence from this recording, and
# not proof. Try new gains with care, and with a way to stop the machine.
#
# They are for an update rate of 50 Hz. Load this file after the controller's own, and change the
# key below if that has another name or a namespace. The integral is clamped to the largest command
# in the recording, since Humble's default of 0 would switch it off.
#
# The feedforward gain acts only once it is switched on: by the service ~/set_feedforward_control on
# Humble, and by enable_feedforward on Jazzy.
pid_controller:
  ros__parameters:
    gains:
      "wheel":
        p: 1.91
        i: 39.24
        d: 0.0
        i_clamp_max: 4.201
        i_clamp_min: -4.201
        antiwindup: true
        feedforward_gain: 0.5001
