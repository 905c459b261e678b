file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
kerr_add_bindings(_scheduler gnuradio/kerr ${sources} ../gr_kerr/bindings/python_function.cc)

file(GLOB modules CONFIGURE_DEPENDS *.py *.pyi)
install(FILES ${modules} DESTINATION ${KERR_PYTHON_DIR}/gnuradio/kerr)
file(GLOB instruments CONFIGURE_DEPENDS _instruments/*.py)
install(FILES ${instruments} DESTINATION ${KERR_PYTHON_DIR}/gnuradio/kerr/_instruments)
file(GLOB transfer CONFIGURE_DEPENDS _transfer/*.py)
install(FILES ${transfer} DESTINATION ${KERR_PYTHON_DIR}/gnuradio/kerr/_transfer)
