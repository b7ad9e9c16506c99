"""Installs the library and the offline tools with pip. colcon builds from CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

manifest = ElementTree.parse(Path(__file__).with_name("package.xml"))

setup(
    name=manifest.findtext("name"),
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    license=manifest.findtext("license"),
    packages=find_packages(include=["interval_estimator_ros*"]),
    package_data={"interval_estimator_ros": ["py.typed"]},
    python_requires=">=3.10",
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "PyYAML>=5.4",
        "rosbags>=0.11,<0.12",
        "scipy>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={"arm": ["pin>=3.0"], "ulog": ["pyulog>=1.0"]},
    entry_points={"console_scripts": ["interval-estimator = interval_estimator_ros.cli.main:main"]},
)
