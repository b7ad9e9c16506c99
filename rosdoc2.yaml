type: 'rosdoc2 config'
version: 1

---

settings:
  never_run_doxygen: true
  # Nearly all modules are private. docs/library.md describes the public names.
  never_run_sphinx_apidoc: true
builders:
  - sphinx:
      name: interval_estimator_ros
      output_dir: ''
      user_doc_dir: docs
