<library path=".">
  <class name="IntervalMonitor" type="interval_estimator_ros.node.panel.plugin.IntervalMonitor"
         base_class_type="rqt_gui_py::Plugin">
    <description>Shows the health and the intervals of every running estimator.</description>
    <qtgui>
      <group>
        <label>Robot Tools</label>
        <icon type="theme">folder</icon>
        <statustip>Plugins related to robot tools.</statustip>
      </group>
      <label>Interval Monitor</label>
      <icon type="theme">utilities-system-monitor</icon>
      <statustip>Shows the health and the intervals of every running estimator.</statustip>
    </qtgui>
  </class>
</library>
